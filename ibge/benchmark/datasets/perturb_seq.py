"""Raw counts of 24 transcription factors in mouse dendritic cells, eight of which were knocked out in turn.

Dixit et al., Cell 167, 2016 (GEO GSE90063), in the subset of Wang et al. 2017. No true graph is known.
"""

from collections.abc import Iterable

from ibge.benchmark.datasets.sources import Truth

CONTROL = "control"
VARIABLES = [
    *("Ahr", "Atf3", "Cebpb", "Ctcf", "E2f1", "E2f4", "Egr1", "Egr2", "Ets2", "Hif1a", "Irf1", "Irf2"),
    *("Irf4", "Junb", "Maff", "Nfkb1", "Rel", "Rela", "Relb", "Runx1", "Spi1", "Stat1", "Stat2", "Stat3"),
]


def truth(interventions: Iterable[str]) -> Truth:
    targets = {gene: [gene] for gene in interventions}
    return Truth({}, targets, targets)

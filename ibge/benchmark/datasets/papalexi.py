"""Raw counts of 50 genes in THP-1 cells under 25 CRISPR knock-outs, nine of which are of measured genes.

Papalexi et al., Nature Genetics 53, 322 (2021), from the example data of sceptredata. No true graph is known.
"""

from collections.abc import Iterable

from ibge.benchmark.datasets.sources import Truth

CONTROL = "control"
_GENES = """ACADVL ANP32B ATRX BTG1 CAPRIN1 CD37 CDC37 CLDN23 CMTM6 CTNNB1 CYBA DARS DEGS1 DNAJA2 EEA1 EML4 FN1 HIVEP3
    HNRNPH1 IFNGR2 ISCU ITGB1BP1 JAK2 KPNB1 LSP1 LST1 MARCKSL1 MDH2 MT-ATP8 MZT1 NFKBIA PAK1 PBX3 PSMA7 PSMB9 RDX
    SDSL SEPT2 SEZ6L2 STAT1 STAT2 STAT3 STK4 TFPT TGIF1 TGOLN2 THRAP3 TMA7 TNFRSF14 UBE2L6"""
VARIABLES = _GENES.split()


def truth(interventions: Iterable[str]) -> Truth:
    targets = {gene: [gene] for gene in interventions if gene in VARIABLES}
    return Truth({}, targets, targets)

"""What is known about targets and arcs: from arguments, from a file, and from labels that name a gene."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ibge.data.names import distinct, label_text, tidy
from ibge.errors import InputError, listing
from ibge.reading.graphs import read_pairs
from ibge.settings import Settings

Targets = dict[str, tuple[str, ...]]

_PREFIX = re.compile(r"^(sg|si|sh)[_\- ]?(?=[A-Z])|^(?i:ko|kd)[_\- ]")
_SUFFIX = re.compile(r"(?i:_\d+|[_\-. ](sg|g|guide|s?grna|si|sh|ko|kd|oe)[_\-]?\d*)$|(?<=[A-Z\d])s?g\d+$")


def named_targets(targets: Mapping[str, Iterable[str]] | None) -> Targets:
    if targets is not None and not isinstance(targets, Mapping):
        raise InputError('Known targets must map interventions to variables, as in {"do_X3": ["X3"]}.')
    return {label_text(intervention): tuple(distinct(names)) for intervention, names in (targets or {}).items()}


def with_listed_arcs(settings: Settings) -> Settings:
    """With the arcs of the file `constraints` among the others."""
    if settings.constraints is None:
        return settings
    listed = read_pairs(Path(settings.constraints), ("source", "target"), "rule", ["require", "forbid"])
    required = [*settings.required_arcs, *listed.get("require", ())]
    forbidden = [*settings.forbidden_arcs, *listed.get("forbid", ())]
    return replace(settings, required_arcs=required, forbidden_arcs=forbidden, constraints=None)


def declared_targets(settings: Settings) -> dict[str, Targets]:
    """The hard and the soft targets."""
    known = {"hard": named_targets(settings.hard_targets), "soft": named_targets(settings.soft_targets)}
    if settings.targets is not None:
        for kind, pairs in read_pairs(Path(settings.targets), ("intervention", "target"), "kind", list(known)).items():
            for intervention, variable in pairs:
                known[kind][label_text(intervention)] = (*known[kind].get(label_text(intervention), ()), variable)
    return {
        kind: {intervention: tuple(dict.fromkeys(map(tidy, names))) for intervention, names in targets.items()}
        for kind, targets in known.items()
    }


def named_by_labels(interventions: Iterable[str], variables: Sequence[str]) -> Targets:
    """`GATA1`, and guides such as `sgGATA1`, `GATA1g2`, `GATA1-1` or `17_GATA1_P1`, name the variable GATA1.

    Case counts only where it must.
    """
    exact = set(variables)
    folded: dict[str, list[str]] = {}
    for name in variables:
        folded.setdefault(name.casefold(), []).append(name)

    def named(text: str) -> list[str]:
        for gene in (text, _SUFFIX.sub("", text), _PREFIX.sub("", text), _PREFIX.sub("", _SUFFIX.sub("", text))):
            if len(alike := [gene] if gene in exact else folded.get(gene.casefold(), [])) == 1:
                return alike
        return []

    def named_by_parts(label: str) -> list[str]:
        parts = (part for part in re.split(r"[_|:;,&/ ]", label) if len(part) > 2 and not part.isdigit())
        return list(dict.fromkeys(gene for part in parts for gene in named(part)))

    def named_by_start(label: str) -> list[str]:
        genes = []
        for part in re.split(r"[|;,&]", label):
            starts = (part[: mark.start()] for mark in reversed(list(re.finditer(r"[-.]", part))))
            genes += next(filter(None, map(named, starts)), [])
        return list(dict.fromkeys(genes))

    found = {label: named(label) or named_by_parts(label) for label in interventions}
    by_start = {label: named_by_start(label) for label, genes in found.items() if not genes}
    # NKX2-1 is a gene and GATA1-1 a guide, so a hyphen ends a name only where most labels are built that way.
    if sum(bool(genes or re.search(r"[-.]\d+$", label)) for label, genes in by_start.items()) > len(found) / 2:
        found |= by_start
    return {label: tuple(genes) for label, genes in found.items() if genes}


def targets_from_labels(interventions: Sequence[str], variables: Sequence[str]) -> Targets:
    """As `named_by_labels`, and the user hears of each label that was not simply a variable's name."""
    targets, note = named_by_labels(interventions, variables), logging.getLogger("ibge").warning
    if interventions and not targets:
        are_ids = sum(bool(re.search(r"\d{4}", name)) for name in variables) > len(variables) / 2
        cure = "These look like IDs, so take the names from another field (--names). Or list" if are_ids else "List"
        raise InputError(
            f"No label names a variable (--labels-are-targets). The labels are {listing(interventions, 4)} and the "
            f"variables {listing(variables, 4)}. {cure} the targets in a file (--targets, in place of "
            "--labels-are-targets), or give neither and have them learned."
        )
    if guessed := [f"{label} → {' and '.join(names)}" for label, names in targets.items() if names != (label,)]:
        note(f"Labels were taken to name these targets: {listing(guessed)}.")
    if unknown := [label for label in interventions if label not in targets]:
        note(f"No variable is named by {listing(unknown)}, so their targets are learned.")
    return targets


def undeclared(interventions: Sequence[str], known: dict[str, Targets]) -> list[str]:
    return [name for name in interventions if name not in known["hard"] and name not in known["soft"]]

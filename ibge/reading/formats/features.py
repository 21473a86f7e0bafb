"""Genes beside other features. Cell Ranger counts guides, antibodies and hashtags in the same matrix."""

import re
from collections import Counter
from collections.abc import Iterable

from ibge.errors import listing
from ibge.reading.formats.base import Table

TYPE_FIELD = re.compile(r"(?i)feature[\W_]?types?|modality")
GENE_TYPE = re.compile(r"(?i)gene[\W_]?expression|gex|m?rna")
_TAGS = re.compile(r"(?i).*(crispr|guide|multiplex|hash).*")  # these say what was done to a cell


def set_other_features_aside(table: Table, types: Iterable[object]) -> None:
    """Only genes stay variables, and count towards the depth. Without genes, all but guides and hashtags do."""
    kinds = [kind if isinstance(kind, str) and kind else None for kind in types]
    stated = {kind for kind in kinds if kind}
    wanted = set(filter(GENE_TYPE.fullmatch, stated)) or {kind for kind in stated if not _TAGS.fullmatch(kind)}
    if not wanted or wanted == stated:
        return
    uses = Counter(table.names)
    for position, (name, kind) in enumerate(zip(table.names, kinds, strict=True)):
        if kind in stated - wanted:
            table.names[position] = name if uses[name] == 1 else f"{name} ({kind})"  # a guide may have its gene's name
            table.aside.add(table.names[position])
    table.notes.append(f"Features of the type {listing(sorted(stated - wanted))} are variables only on request.")

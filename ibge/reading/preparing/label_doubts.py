"""Signs that the labels were cut into interventions at the wrong places."""

import re
import shlex
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from ibge.errors import InputWarning, listing
from ibge.reading.preparing.controls import Controls, control_labels
from ibge.reading.preparing.labels import distinct_labels
from ibge.settings import Settings

_SAVED_LIST = re.compile(r"""c?[\[({](['"])[^'"]+\1(,? ?\1[^'"]+\1)+[\])}]""")
_SELDOM_IN_NAMES, _OFTEN_IN_NAMES = ["|", ";", ",", "&", "+", "__"], ["_", "/", ":", " "]


def warn_of_separators(column: pd.Series, settings: Settings, known: Collection[str], variables: Sequence[str]) -> None:
    """`known` holds the interventions whose targets the user gave, and whose names are therefore meant."""
    wanted = control_labels(settings.controls)
    labels = [label for label in distinct_labels(column, wanted) if isinstance(label, str) and label]
    controls = Controls(wanted, labels, settings.separator, known)
    parts = {label: controls.interventions(label) for label in labels}
    uncut = _uncut(controls, parts, {*known, *wanted}, settings.separator, set(variables))
    is_chosen = settings.separator != Settings.separator or len(settings.label_names) > 1
    for doubts in [uncut] if is_chosen else [uncut, _cut(parts, known)]:
        if message := next(doubts, None):
            warnings.warn(message, InputWarning, stacklevel=2)


def _uncut(
    controls: Controls, parts: dict[str, set[str]], meant: set[str], separator: str | None, variables: set[str]
) -> Iterator[str]:
    """`a,b` beside `a` and `b` is likely their combination, and so is `NTC_1|a`, which the pattern `NTC_*` takes."""
    names, taken = set().union(*parts.values()), controls.matched()
    for name in [*sorted(taken - meant), *sorted(names - meant)]:
        fate = f"The label {name!r} is taken as {'a control' if name in taken else 'an intervention of its own'}."
        if _SAVED_LIST.fullmatch(name):
            yield f"{fate} If it is a combination, join the names with +."
        for mark in [*_SELDOM_IN_NAMES, *_OFTEN_IN_NAMES]:
            if mark == separator or len(pieces := {piece.strip() for piece in name.split(mark)}) < 2:
                continue
            is_control = [controls.includes(piece) for piece in pieces]
            is_single = [control or piece in names for piece, control in zip(pieces, is_control, strict=True)]
            is_likely = all(is_single) or (mark in _SELDOM_IN_NAMES and any(is_single))
            if "" not in pieces and is_likely and not (name in taken and all(is_control)):
                yield f"{fate} If it is a combination, say what joins the names (--separator {shlex.quote(mark)})."
    for name in sorted(taken - meant):
        if named := [word for word in re.split(r"[\W_]", name) if len(word) > 2 and word in variables]:
            yield (
                f"The label {name!r} is taken as a control, but it names the variable {named[0]!r}. If it is none, "
                "narrow the pattern (--control), or say what joins the names of a combination (--separator)."
            )


def _cut(parts: dict[str, set[str]], known: Collection[str]) -> Iterator[str]:
    """The parts of a true combination are whole names, and at least one of them is met in another label."""
    uses = Counter(name for names in parts.values() for name in names)
    for label, names in parts.items():
        if len(names) > 1 and names.isdisjoint(known):
            is_ragged = any(name[0] in "_-/" or name[-1] in "_/" for name in names)
            is_suffix = re.search(r"\S\+ ", label)  # as in Ca2+ chelator
            if is_ragged or is_suffix or all(uses[name] == 1 for name in names):
                yield (
                    f"The label {label!r} is taken as the combination of {listing(sorted(names))}. If '+' is "
                    "part of a name, choose another separator, or none (--separator '')."
                )

"""Telling the controls from the interventions in a label."""

import logging
import re
import warnings
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from functools import cache

from ibge.data.names import label_text, natural_key, one_or_several, refuse_lookalikes, suggestion
from ibge.errors import InputError, InputWarning, listing

Label = str | frozenset[str]  # text that may join several names, or the names themselves

_EXPONENT_FORM = re.compile(r"[\d.]+[eE]\+\d+")
# A plus in brackets, as in (+)-JQ1, and the strand before a position, as in GATA1_+_48644962.
_UNBROKEN = re.compile(r"(\([^()]*\+[^()]*\)|\[[^\[\]]*\+[^\[\]]*\]|(?<=[_:])\+(?=[_:]\d{4}))")


def control_labels(control: object) -> list[str]:
    return [] if control is None else list(dict.fromkeys(map(label_text, one_or_several(control))))


class Controls:
    """The user's control labels, and which of them were met.

    One with `*`, `?` or `[` is a pattern, unless the table has that very label. A pattern never takes an intervention
    with known targets. A control that holds the separator is found as a run of parts, so `non_targeting_A` is `A`.
    """

    def __init__(
        self, wanted: Sequence[str], labels: Sequence[Label], separator: str | None, known: Collection[str]
    ) -> None:
        self._separator, self._known = separator, known
        self._parts = cache(self._split)
        written = {*labels, *(part for label in labels for part in self._parts(label))}
        self._patterns = {name for name in wanted if re.search(r"[*?\[]", name) and name not in written}
        self._met: dict[str, set[str]] = {name: set() for name in wanted}

    def includes(self, label: Label) -> bool:
        return not (parts := self._parts(label)) or self._remainder(label) != parts

    def matched(self) -> set[str]:
        """The names that have been taken as controls so far."""
        return set().union(*self._met.values())

    def interventions(self, label: Label) -> set[str]:
        names = set(self._remainder(label))
        if "" in names:
            raise InputError(
                f"The label {label!r} has nothing on one side of {self._separator!r}, which joins the interventions of "
                "a combination. If it is part of the name, choose another separator, or none (--separator '')."
            )
        return names

    def check(self, labels: Sequence[Label], active: Sequence[set[str]]) -> None:
        """To meet no control is a mistake, unless every row is under an intervention that the user named."""
        names, met = set().union(*active), self.matched()
        refuse_lookalikes(names, "labels", beside=met)
        for pattern in sorted(self._patterns):
            if found := sorted(self._met[pattern], key=natural_key):
                logging.getLogger("ibge").warning(f"The control pattern {pattern!r} matches {listing(found)}.")
        if not (absent := [name for name, found in self._met.items() if not found]):
            return
        shown = {label if isinstance(label, str) else "+".join(sorted(label)) for label in labels}
        found = sorted(shown, key=natural_key)
        problem = f"No row has the control label {listing(absent)}.{suggestion(absent[0], found)}"
        if met:
            warnings.warn(f"{problem} Check its spelling (--control).", InputWarning, stacklevel=4)
        elif frozenset() not in labels and any(used.isdisjoint(self._known) for used in active):
            raise InputError(
                f"{problem} The labels are {listing(found, most=30)}. Name each control (--control), or say that "
                "there are no control rows (--no-control; control=None in Python)."
            )

    def _split(self, label: Label) -> list[str]:
        if not isinstance(label, str):
            return sorted(label)
        if not self._separator or _EXPONENT_FORM.fullmatch(label):
            return [label]
        parts = [""]
        for position, piece in enumerate(_UNBROKEN.split(label) if self._separator == "+" else [label]):
            first, *others = [piece] if position % 2 else piece.split(self._separator)
            parts[-1:] = [parts[-1] + first, *others]
        return [label_text(part) for part in parts]

    def _remainder(self, label: Label) -> list[str]:
        """The parts of a label that belong to no control."""
        if not isinstance(label, str):
            return [
                name for name in sorted(label) if not any(self._match(one, [name], whole=True) for one in self._met)
            ]
        parts, rest, start = self._parts(label), [], 0
        while start < len(parts):
            length = max((self._match(control, parts[start:]) for control in self._met), default=0)
            rest += [] if length else [parts[start]]
            start += length or 1
        return rest

    def _match(self, control: str, parts: Sequence[str], whole: bool = False) -> int:
        """How many of the first parts spell the control."""
        wanted = [control] if whole else self._parts(control)
        length, join = len(wanted), (self._separator or "").join
        if control not in self._patterns:
            matches = list(parts[:length]) == wanted
        else:
            name = join(parts[:length])
            matches = len(parts) >= length and bool(name) and fnmatchcase(name, control) and name not in self._known
            is_open = matches and control.endswith("*") and self._separator != "+"
            while is_open and length < len(parts) and parts[length].isdigit():
                length += 1  # the number of a guide, as in NTC_guide_1
        if matches:
            self._met[control].add(join(parts[:length]))
        return length if matches else 0

"""Which interventions were active in each row, from labels or from indicator columns."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ibge.data.conditions import Conditions
from ibge.data.limits import check_design_size
from ibge.data.names import label_text, natural_key, row_place
from ibge.errors import InputError
from ibge.reading.numbers import MISSING_LABELS
from ibge.reading.preparing.controls import Controls, Label, control_labels

_SWITCH = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def conditions_from_labels(
    column: pd.Series, control: object, separator: str | None, known: Collection[str]
) -> Conditions:
    """`known` holds the interventions with known targets: a label that names one cannot be the control."""
    codes, labels = _read_labels(column, wanted := control_labels(control))
    if (unlabelled := _unlabelled(codes, labels, wanted)).any():
        raise InputError(
            f"Column {str(column.name)!r} has no label in {row_place(column.index, int(unlabelled.argmax()))} "
            f"({unlabelled.sum():,} of {len(column):,} rows). If these are the controls, say so (--control ''). "
            "Otherwise fill in the labels, or leave the rows out (--drop-missing)."
        )
    controls = Controls(wanted, labels, separator, known)
    active = [controls.interventions(label) for label in labels]
    controls.check(labels, active)
    return _from_sets(active, codes)


def conditions_from_indicators(columns: Sequence[pd.Series]) -> Conditions:
    check_design_size(1, len(columns))
    active = np.column_stack([_read_indicator(column) for column in columns])
    packed = np.packbits(active, axis=1)
    _, examples, codes = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True)
    check_design_size(len(examples), len(columns))
    names = np.array([label_text(column.name) for column in columns], dtype=object)
    return _from_sets([set(names[active[row]]) for row in examples], codes)


def _from_sets(active: Sequence[set[str]], codes: np.ndarray) -> Conditions:
    names = set().union(*active)
    check_design_size(len(set(map(frozenset, active))), len(names))
    interventions = tuple(sorted(names, key=natural_key))
    position = {name: i for i, name in enumerate(interventions)}
    keys = [tuple(sorted(position[name] for name in used)) for used in active]
    condition_of = {key: i for i, key in enumerate(sorted(set(keys)))}
    design = np.zeros((len(condition_of), len(interventions)), dtype=bool)
    for key, condition in condition_of.items():
        design[condition, list(key)] = True
    return Conditions(interventions, design, np.array([condition_of[key] for key in keys], dtype=np.intp)[codes])


def combined_labels(columns: Sequence[pd.Series], separator: str | None) -> pd.Series:
    """The combination of each row's labels. An empty cell adds nothing, so a row has no label only if all are empty."""
    codes, labels = zip(*(_read_labels(column, ()) for column in columns), strict=True)
    combinations, rows = np.unique(np.column_stack(codes), axis=0, return_inverse=True)

    def join(row: np.ndarray) -> Label:
        parts = [label for own, code in zip(labels, row, strict=True) if (label := own[code]) != ""]
        if not parts or (separator and all(isinstance(part, str) for part in parts)):
            return (separator or "").join(map(str, parts))
        return frozenset().union(*([part] if isinstance(part, str) else part for part in parts))

    joined = np.array([*map(join, combinations)], dtype=object)[rows]
    return pd.Series(joined, columns[0].index, dtype=object, name=" and ".join(str(each.name) for each in columns))


def unlabelled_rows(column: pd.Series, control: object) -> np.ndarray:
    """A mask of the rows whose label is missing."""
    controls = control_labels(control)
    return _unlabelled(*_read_labels(column, controls), controls)


def label_texts(column: pd.Series) -> np.ndarray:
    """Each row's label as one text."""
    codes, labels = _read_labels(column, ())
    return np.array([each if isinstance(each, str) else "+".join(sorted(each)) for each in labels], dtype=object)[codes]


def distinct_labels(column: pd.Series, controls: Sequence[str]) -> list[Label]:
    return list(dict.fromkeys(_read_labels(column, controls)[1]))


def has_control(column: pd.Series, control: object, separator: str | None) -> bool:
    labels = distinct_labels(column, wanted := control_labels(control))
    controls = Controls(wanted, labels, separator, ())
    return any(controls.includes(label) for label in labels)


def _unlabelled(codes: np.ndarray, labels: Sequence[Label], controls: Collection[str]) -> np.ndarray:
    return np.array([label == "" and "" not in controls for label in labels], dtype=bool)[codes]


def _read_labels(column: pd.Series, controls: Sequence[str]) -> tuple[np.ndarray, list[Label]]:
    """Each row's index into a list of labels, in which a missing label is empty."""
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # lists and sets cannot be hashed
        cells = pd.Series([_label(cell) for cell in column], dtype=object)
        codes, values = pd.factorize(cells, use_na_sentinel=False)
    labels = [_label(value) for value in values]
    for control in controls:
        if control in MISSING_LABELS | {"None"} and control not in labels:  # pandas has read it as a missing value
            labels = [control if label == "" else label for label in labels]
    return codes, ["" if label in MISSING_LABELS and label not in controls else label for label in labels]


def _label(cell: object) -> Label:
    if not isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return "" if pd.isna(cell) is True else label_text(cell)
    names = frozenset("" if pd.isna(name) is True else label_text(name) for name in cell)
    return "" if "" in names else names


def _read_indicator(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    states = [_SWITCH.get(label_text(value).casefold()) for value in values]
    if None in states:
        row = int(np.argmax(codes == states.index(None)))
        content = "no value" if pd.isna(column.iloc[row]) else repr(label_text(column.iloc[row]))
        raise InputError(
            f"The indicator column {str(column.name)!r} has {content} in {row_place(column.index, row)}. "
            "Write 1 where the intervention was active and 0 elsewhere."
        )
    if not any(states):
        raise InputError(f"The indicator column {str(column.name)!r} is never 1. Leave it out (--ignore).")
    return np.array(states, dtype=bool)[codes]

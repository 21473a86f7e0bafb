"""Flow and mass cytometry: FCS 2.0, 3.0 and 3.1, on the linear scale and compensated."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ibge.data.names import require_known, tidy
from ibge.errors import InputError, listing
from ibge.reading.formats.base import MatrixTable, Table, numbered_rows
from ibge.reading.formats.h5ad import distinct_names
from ibge.reading.formats.library import library
from ibge.reading.request import Request

_COMPENSATED = re.compile(r"(FJ)?Comp-|<(?=.*>$)")  # how FlowJo marks a channel that it has compensated
_PULSE = re.compile(r"(.*)[-_. ]([AHW])")  # area, height or width
_NO_MARKER = re.compile(
    r"(.*[\W_])?([a-z]?(fsc|ssc)\d*|[fs]s|bsc|scatter|time(stamp)?)([\W_].*)?"
    r"|(event|cell)[\W_]?(length|count|number|id|#)?|(pulse[\W_])?width|center|offset|residual|file[\W_]?num\w*",
    re.IGNORECASE,
)
_SPILLOVER_KEYS = ("spillover", "spill")  # the standard's since 3.1, and BD's


def open_fcs(path: Path, request: Request) -> Table:
    with library("flowio", "FCS") as flowio, path.open("rb") as file:
        sample = flowio.FlowData(file, ignore_offset_error=True, nextdata_offset=0)
        values, keywords = sample.as_array(preprocess=True), sample.text
        channels, markers = [tidy(name) for name in sample.pnn_labels], [tidy(name) for name in sample.pns_labels]
        if values.shape != (sample.event_count, len(channels)):
            raise ValueError(f"it announces {sample.event_count:,} events and holds {len(values):,}")
        if keywords["byteord"] not in ("1,2,3,4", "4,3,2,1", "1,2", "2,1"):
            raise ValueError(f"its byte order is {keywords['byteord']}")
        more_sets = int(keywords.get("nextdata", 0)) != 0

    notes = _compensate(values, channels, markers, keywords) if request.compensate else []
    if more_sets:
        notes.append(f"{path.name} holds several data sets. Only the first was read.")
    require_known([request.names or "marker"], ["marker", "channel"], "field", " for the names")
    aside = [_is_aside(i, channels, markers) for i in range(len(channels))]
    names = channels if request.names == "channel" else _names(channels, markers, aside)
    table = MatrixTable(values, names, numbered_rows(len(values)))
    table.is_matrix, table.has_fields, table.notes = False, True, notes
    table.aside = {name for name, is_aside in zip(names, aside, strict=True) if is_aside}
    return table


def _names(channels: Sequence[str], markers: Sequence[str], aside: Sequence[bool]) -> list[str]:
    symbols = ["" if is_aside else marker for marker, is_aside in zip(markers, aside, strict=True)]
    return distinct_names(pd.Series(symbols, dtype=object), channels)


def _is_aside(position: int, channels: Sequence[str], markers: Sequence[str]) -> bool:
    """Time, scatter and the like, and a second measure of one signal: raw beside compensated, height beside area."""
    channel = channels[position]
    if _NO_MARKER.fullmatch(channel) or re.fullmatch(r"(?i)time|[fs]sc([\W_].*)?", markers[position]):
        return True
    if any(other != channel and _plain(other) == channel for other in channels):
        return True
    pulse = _PULSE.fullmatch(_plain(channel))
    others = filter(None, (_PULSE.fullmatch(_plain(other)) for other in channels))
    return pulse is not None and any(other[1] == pulse[1] and other[2] < pulse[2] for other in others)


def _plain(channel: str) -> str:
    return _COMPENSATED.sub("", channel, count=1).removesuffix(">") if _COMPENSATED.match(channel) else channel


def _compensate(
    values: np.ndarray, channels: Sequence[str], markers: Sequence[str], keywords: Mapping[str, str]
) -> list[str]:
    """Undo the spillover in place, and say what was done. A row of the matrix is a dye, and a column a detector."""
    key = next((key for key in _SPILLOVER_KEYS if keywords.get(key, "").strip() not in ("", "0")), None)
    if key is None:
        if any(re.fullmatch(r"comp|dfc\d+to\d+", key) for key in keywords):
            return [
                "The FCS keywords $COMP and $DFCiTOj do not say whether the values are compensated already, so they "
                "were not applied. If the values are raw, export them compensated."
            ]
        return []
    if any(map(_COMPENSATED.match, channels)):
        return ["The channels' names say that they are compensated already, so the stored matrix was not applied."]
    positions, spillover = _parse_spillover(keywords[key], channels, markers)
    if np.array_equal(spillover, np.eye(len(positions))):
        return ["The stored compensation matrix is the identity, so it changes nothing."]
    values[:, positions] = np.linalg.solve(spillover.T, values[:, positions].T).T
    return [
        f"Applied the stored compensation (spillover matrix) to {listing(channels[i] for i in positions)}. "
        "If the values were compensated already, turn it off (--no-compensate)."
    ]


def _parse_spillover(text: str, channels: Sequence[str], markers: Sequence[str]) -> tuple[list[int], np.ndarray]:
    """The text is a count n, n channels by name, number or marker, and n × n entries."""
    position = {marker: i for i, marker in enumerate(markers) if markers.count(marker) == 1}
    position |= {str(i + 1): i for i in range(len(channels))} | {name: i for i, name in enumerate(channels)}
    size, *fields = (tidy(field) for field in text.strip().rstrip(",").split(","))
    try:
        count = int(size)
        positions = [position[name] for name in fields[:count]]
        spillover = np.array(fields[count:], dtype=float).reshape(len(set(positions)), count)
        if len(spillover) != count or not np.linalg.cond(spillover) < 1e12:
            raise ValueError("it has no inverse")
    except (ValueError, KeyError) as error:
        cause = f"there is no channel {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"Its compensation matrix cannot be used ({cause}). Export the file again, or take the values as they are "
            "(--no-compensate)."
        ) from None
    return positions, spillover

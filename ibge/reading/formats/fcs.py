"""Flow and mass cytometry: FCS 2.0, 3.0 and 3.1, on the linear scale and compensated."""

import re
import warnings
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from ibge.data.names import require_known, tidy
from ibge.errors import InputError, InputWarning, listing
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


class _Tube(MatrixTable):
    is_matrix, has_fields = False, True
    is_compensated = False


def open_fcs(path: Path, request: Request) -> Table:
    with library("flowio", "FCS") as flowio:
        content = _without_empty_values(path.read_bytes())
        sample = flowio.FlowData(BytesIO(content), ignore_offset_error=True, nextdata_offset=0)
        keywords = {key: value.strip() for key, value in sample.text.items()}
        keywords |= {key: value for key, value in _supplement(content, keywords).items() if not keywords.get(key)}
        if keywords["byteord"] not in ("1,2,3,4", "4,3,2,1", "1,2", "2,1", "1,2,3", "3,2,1"):
            raise ValueError(f"its byte order is {keywords['byteord']}")
        if sample.events is None:  # flowio knows integers of 8, 16 and 32 bits only
            sample.events = _integers(content, int(keywords.get("begindata") or sample.header["data_start"]), keywords)
        elif keywords["byteord"] == "3,2,1":
            raise ValueError("its byte order is 3,2,1, and its values do not have three bytes")
        values, channels = sample.as_array(preprocess=True), [tidy(name) for name in sample.pnn_labels]
        markers = [tidy(keywords.get(f"p{number}s", "")) for number in range(1, len(channels) + 1)]
        if values.shape != (sample.event_count, len(channels)):
            raise ValueError(f"it announces {sample.event_count:,} events and holds {len(values):,}")
        more_sets = int(keywords.get("nextdata") or 0) != 0

    is_compensated, notes = _compensate(values, channels, markers, keywords) if request.compensate else (False, [])
    if more_sets:
        notes.append(f"{path.name} holds several data sets. Only the first was read.")
    require_known([request.names or "marker"], ["marker", "channel"], "field", " for the names")
    aside = [_is_aside(i, channels, markers) for i in range(len(channels))]
    names = channels if request.names == "channel" else _names(channels, markers, aside)
    table = _Tube(values, names, numbered_rows(len(values)))
    table.is_compensated, table.notes = is_compensated, notes
    table.aside = {name for name, is_aside in zip(names, aside, strict=True) if is_aside}
    return table


def warn_if_unevenly_compensated(parts: Mapping[Path, Table]) -> None:
    states = {path.name: table.is_compensated for path, table in parts.items() if isinstance(table, _Tube)}
    if any(states.values()) and (others := [name for name, is_compensated in states.items() if not is_compensated]):
        warnings.warn(
            f"Some files were compensated, but not {listing(others, 6)}, for want of a stored spillover matrix. Unless "
            "these were compensated already, the difference will look like targets. Export every file with its "
            "matrix, or at least treat all alike (--no-compensate).",
            InputWarning,
            stacklevel=2,
        )


def _without_empty_values(content: bytes) -> bytes:
    """`/$KEY//` breaks the standard, and reads as an escaped delimiter. `/KEY/ /` means the same, and is as long."""
    start, end = int(content[10:18]), int(content[18:26]) + 1
    mark = content[start : start + 1]
    pattern = rb"(?<=%b)\$(\w+)%b%b(?!%b)" % ((re.escape(mark),) * 4)
    text, changes = re.subn(pattern, lambda key: key[1] + mark + b" " + mark, content[start:end])
    return content[:start] + text + content[end:] if changes else content


def _supplement(content: bytes, primary: Mapping[str, str]) -> dict[str, str]:
    """The keywords of the second TEXT segment, spelt as flowio spells the first one's."""
    start, end = (int(primary.get(key) or 0) for key in ("beginstext", "endstext"))
    if not 0 < start < end:
        return {}
    mark, text = chr(content[int(content[10:18])]), content[start : end + 1].decode(errors="replace")
    fields = re.findall(f"(?:[^{re.escape(mark)}]|{re.escape(mark * 2)})+", text)
    pairs = zip(fields[::2], fields[1::2], strict=False)
    return {key.lstrip("$").lower(): value.replace(mark * 2, mark) for key, value in pairs}


def _integers(content: bytes, start: int, keywords: Mapping[str, str]) -> np.ndarray:
    """Events of any whole number of bytes. Bits beyond a channel's range are not part of its value."""
    numbers, events = range(1, int(keywords["par"]) + 1), int(keywords["tot"])
    widths = [int(keywords[f"p{number}b"]) for number in numbers]
    if odd := [bits for bits in widths if bits % 8 or not 0 < bits <= 64]:
        raise ValueError(f"its values are packed {odd[0]}-bit integers, and only whole bytes are supported")
    stored = np.frombuffer(content, np.uint8, events * sum(widths) // 8, start).reshape(events, -1)
    columns = []
    for number, cells in zip(numbers, np.hsplit(stored, np.cumsum(widths)[:-1] // 8), strict=True):
        lowest_first = cells if keywords["byteord"].startswith("1") else cells[:, ::-1]
        whole = lowest_first @ 256 ** np.arange(cells.shape[1], dtype=np.uint64)
        bits = min((int(float(keywords[f"p{number}r"])) - 1).bit_length(), 64)
        columns.append(whole & np.uint64(2**bits - 1))
    return np.column_stack(columns)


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
    pulses = [_PULSE.fullmatch(_plain(each)) for each in channels]
    if not (pulse := pulses[position]):
        return False

    def rank(place: int, other: re.Match[str]) -> tuple[bool, bool, str]:
        """A stained marker's height comes before an area that has no name, or only its detector's."""
        is_unnamed = not markers[place] or markers[place].casefold().startswith(other[1].casefold())
        return other[2] == "W", is_unnamed, other[2]

    rivals = (rank(place, other) for place, other in enumerate(pulses) if other and other[1] == pulse[1])
    return min(rivals) < rank(position, pulse)


def _plain(channel: str) -> str:
    return _COMPENSATED.sub("", channel, count=1).removesuffix(">") if _COMPENSATED.match(channel) else channel


def _compensate(
    values: np.ndarray, channels: Sequence[str], markers: Sequence[str], keywords: Mapping[str, str]
) -> tuple[bool, list[str]]:
    """Undo the spillover in place. Returns whether the values are now compensated, and notes on what was done."""
    is_marked = any(map(_COMPENSATED.match, channels))
    stored = [keywords[key] for key in _SPILLOVER_KEYS if key in keywords]
    text = next(filter(_has_entries, stored), None)
    if text is None:
        if any(re.fullmatch(r"comp|dfc\d+to\d+", key) for key in keywords):
            return is_marked, [
                "The FCS keywords $COMP and $DFCiTOj do not say whether the values are compensated already, so they "
                "were not applied. If the values are raw, export them compensated."
            ]
        return is_marked, ["No compensation matrix is stored, so the values are taken as they are."] * bool(stored)
    if is_marked:
        return True, ["The channels' names say they are compensated already, so the stored matrix was not applied."]
    positions, spillover = _parse_spillover(text, channels, markers)
    if np.array_equal(spillover, np.eye(len(positions))):
        return False, ["The stored compensation matrix is the identity, so it changes nothing."]
    values[:, positions] = np.linalg.solve(spillover.T, values[:, positions].T).T  # a row is a dye, a column a detector
    return True, [
        f"Applied the stored compensation (spillover matrix) to {listing(channels[i] for i in positions)}. "
        "If the values were compensated already, turn it off (--no-compensate)."
    ]


def _has_entries(text: str) -> bool:
    """Some instruments write the channels alone, or with zeros for a matrix."""
    size, *fields = (tidy(field) for field in text.split(","))
    if not size.isdigit():
        return bool(size)
    return any(not re.fullmatch(r"[0.]*", field) for field in fields[int(size) :])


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

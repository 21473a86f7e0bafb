"""Damaged files end in a dataset or an InputError. IBGE_FUZZ multiplies the number of rounds."""

import io
import os
import zipfile

import numpy as np
import pytest

from ibge import InputError
from tests.data.screens import GENES, as_counts, fcs, read, screen, spillover

pytestmark = pytest.mark.filterwarnings("ignore::ibge.errors.InputWarning", "error::RuntimeWarning")
FRAME = as_counts(screen(rows=2))[[*GENES[:3], "condition"]].assign(plate=[1, 2] * 7)
VALUES, CHANNELS = FRAME[GENES[:3]], ["FL1-A", "FL2-A", "FSC-A"]
TOKENS = [b"", b"", *(bytes([byte]) for byte in b'",;\t\n /#.-+*[e019\xff'), b"NA", b"inf", b"1e999", b"\n\n", b"obs"]
OPTIONS = {
    "robust": True,
    "counts": True,
    "log_offset": 1,
    "drop_missing": True,
    "drop_constant": True,
    "most_variable": 2,
    "labels_are_targets": "soft",
    "columns": GENES[:2],
}


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def damaged(content, rng, span=None):
    """With a `span`, only so many first bytes are touched, and none is added or removed."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        start, token = rng.integers(min(span or len(content), len(content)) or 1), TOKENS[rng.integers(len(TOKENS))]
        content[start : start + (len(token) if span else rng.choice([0, 1, 1, 3, 20]))] = token
    return bytes(content[: rng.integers(len(content) + 1)] if rng.random() < 0.1 else content)


def damaged_sheet(content, rng):
    def write(buffer):
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
            for name in old.namelist():
                cells = old.read(name).split(b"<c ")
                for position in rng.integers(1, len(cells), 3) if len(cells) > 1 else ():
                    text = b"".join(TOKENS[i] for i in rng.integers(len(TOKENS), size=2)).decode(errors="ignore")
                    place, end = cells[position].split()[0], cells[position].partition(b"</c>")[2]
                    cells[position] = b'%s t="inlineStr"><is><t>%s</t></is></c>%s' % (place, text.encode(), end)
                new.writestr(name, b"<c ".join(cells))

    return written(write)


def case(kind):
    """The file's content, how to damage it, and the arguments for its path."""
    roles, sheet = {"covariates": ["plate"]}, FRAME[["condition", "plate"]]
    if kind in ("xlsx", "parquet"):
        pytest.importorskip({"xlsx": "openpyxl", "parquet": "pyarrow"}[kind])
    match kind:
        case "table":
            return FRAME.to_csv().encode(), damaged, lambda path: (path, roles)
        case "genes in rows":
            return FRAME.T.to_csv(sep="\t").encode(), damaged, lambda path: (path, roles | {"transpose": True})
        case "sample sheet":
            return sheet.to_csv().encode(), damaged, lambda path: (VALUES, roles | {"samples": path})
        case "names":
            return "\n".join(GENES[:3]).encode(), damaged, lambda path: (FRAME, {"columns_file": path})
        case "xlsx":
            return written(FRAME.to_excel), damaged_sheet, lambda path: (path, roles)
        case "parquet":
            return written(FRAME.to_parquet), lambda *given: damaged(*given, 10**6), lambda path: (path, roles)
        case "npy":
            content = written(lambda buffer: np.save(buffer, VALUES.to_numpy()))
            return content, lambda *given: damaged(*given, 300), lambda path: (path, {})
    content = fcs(VALUES, CHANNELS, [*GENES[:2], ""], SPILL=spillover(CHANNELS[:2], [1, 0.1, 0.2, 1]))
    return content, lambda *given: damaged(*given, 400), lambda path: (path, {})


@pytest.mark.parametrize("kind", ["table", "genes in rows", "sample sheet", "names", "xlsx", "parquet", "npy", "FCS"])
def test_damaged_files(tmp_path, kind):
    (content, damage, arguments), outcomes = case(kind), set()
    for seed in range(60 * int(os.environ.get("IBGE_FUZZ", 1))):
        rng = np.random.default_rng(seed)
        (path := tmp_path / str(seed)).write_bytes(damage(content, rng))
        source, settings = arguments(path)
        try:
            data = read(source, **settings, **{name: OPTIONS[name] for name in OPTIONS if rng.random() < 0.2}).data
            assert np.isfinite(data.values).all()
            outcomes.add("dataset")
        except InputError:
            outcomes.add("message")
    assert outcomes == {"dataset", "message"}

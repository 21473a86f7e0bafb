"""From the bytes of a text file, compressed or not and in any encoding, to UTF-8 with Unix line ends."""

import bz2
import codecs
import gzip
import logging
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from ibge.data.limits import check_file_size
from ibge.errors import InputError

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh.1AY": bz2.open, b"\xfd7zXZ": lzma.open}
_BYTE_ORDER_MARKS = {  # UTF-32's mark begins like UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp874", "cp932", "gb18030", "cp949", "cp950"]
_MISREAD = {  # a few words fit several code pages, but a wrong one tends to give itself away
    "cp949": r"[\u0100-\uabff\ud7a4-\uffff]",  # anything but Hangul
    "cp932": r"[\uff61-\uff9f]",  # half-width kana
    **dict.fromkeys(["cp1250", "cp1252", "cp1254", "cp1257"], r"[^\x00-\x7f]{5}"),  # nothing but accents
}
_SAMPLE_BYTES = 2**20
PIECE_BYTES = 2**24


def read_utf8(path: Path, encoding: str | None = None) -> bytes:
    return b"".join(utf8_pieces(path, encoding))


def utf8_pieces(path: Path, encoding: str | None = None) -> Iterator[bytes]:
    """Runs of whole lines. While the file is ASCII, its encoding need not be known."""
    decoder, lines, rest = None, 0, b""
    for number, raw in enumerate(chain(_raw_pieces(path), [b""])):
        encoding = (None if number else _marked_encoding(raw)) or encoding
        if not (encoding or raw.isascii() or b"\0" in raw):
            encoding = _guess_encoding(raw, path)
        data = raw
        if encoding:
            decoder = decoder or _decoder(encoding)
            text = _decode(raw, decoder, encoding, lines)
            data = (text if number else text.removeprefix("\ufeff")).encode()
        data = rest + data
        end = data.rfind(b"\n") + 1 if raw else len(data)
        data, rest = data[:end].replace(b"\r\n", b"\n").replace(b"\r", b"\n"), data[end:]
        if b"\0" in data:
            raise InputError(
                f"Line {lines + _line_at(data, data.index(0))} has a NUL byte, so this is no text table, or it is "
                "damaged. Save it as CSV, TSV, xlsx, Parquet or h5ad."
            )
        lines += data.count(b"\n")
        yield data


def _raw_pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        start, size = file.peek(8), 0
        opener = next((opener for magic, opener in _OPENERS.items() if re.match(magic, start)), nullcontext)
        try:
            with opener(file) as stream:
                while piece := stream.read(PIECE_BYTES) + stream.readline(PIECE_BYTES):
                    check_file_size(size := size + len(piece))
                    yield piece
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if opener is nullcontext:
                raise
            raise InputError(f"The compressed file is damaged or cut short ({error}). Copy it again.") from error


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:1000]
    for encoding, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if len(start) / 4 < high_bytes.count(0) > 0.9 * start.count(0):
            return encoding
    return None


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "".encode(encoding)  # refuses codecs that are not for text
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Use a name such as utf-8, cp1252 or cp932.") from None


def _decode(data: bytes, decoder: codecs.IncrementalDecoder, encoding: str, lines_before: int) -> str:
    try:
        return decoder.decode(data, final=not data)
    except UnicodeError as error:
        raise InputError(
            f"Line {lines_before + _line_at(data, getattr(error, 'start', 0))} is not valid {encoding}. "
            "Save the file as UTF-8, or name its encoding (--encoding)."
        ) from None


def _guess_encoding(data: bytes, path: Path) -> str:
    """UTF-8 if it mostly is. A code page leaves no mark in a file, so the user is told which one was taken."""
    text = data.decode(errors="replace")
    invalid = text.count("\ufffd") - data.count("\ufffd".encode())
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * invalid:
        return "utf-8"
    start = re.search(rb"[\x80-\xff]", data)
    offset = max(0, start.start() - 100) if start else 0
    cells = re.split(rb'[,;\t\r\n"]', data[offset : offset + _SAMPLE_BYTES])
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:500]
    encoding = _code_page(b" ".join(words))
    logging.getLogger("ibge").warning(
        "%s is not UTF-8. It was read as %s, which gives %r. If that is wrong, name its encoding (--encoding).",
        path.name,
        encoding,
        words[0].decode(encoding, errors="replace")[:60],
    )
    return encoding


def _code_page(words: bytes) -> str:
    """Western text has lone accents and signs. For so few of them a detector does worse than the common case."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    from charset_normalizer import from_bytes

    for match in from_bytes(words, cp_isolation=_WINDOWS_CODE_PAGES):
        if match.encoding not in _MISREAD or not re.search(_MISREAD[match.encoding], str(match)):
            return match.encoding
    raise InputError("Its encoding cannot be told. Save the file as UTF-8, or name the encoding (--encoding).")


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1

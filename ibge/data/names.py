"""Names of columns, labels and rows: tidying them, ordering them and quoting them in messages."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import pandas as pd

from ibge.errors import InputError, listing

# No name, or the one that pandas, readr or Arrow then gave to the column of row names.
SAVED_INDEX = re.compile(r"|Unnamed: 0(\.\d+)*|\.\.\.1|__index_level_\d+__")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def tidy(text: object) -> str:
    """Text as it looks on a screen: no invisible characters, outer or repeated spaces, or line breaks."""
    text = str(text)
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).split())


def label_text(label: object) -> str:
    """One spelling for 1, 1.0, "1" and " 1.0"."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", tidy(label))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts I2 before I10."""
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(re.split(r"(\d{1,50})", name))], name


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def refuse_repeats(columns: Iterable[str]) -> None:
    if twice := repeated(columns):
        raise InputError(f"Column names are repeated: {listing(twice)}. Give each column a name of its own.")


def one_or_several(names: object) -> list[object]:
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return list(cast(Iterable[object], names)) if several else [names]


def distinct(names: object) -> list[str]:
    """One name or several, as a list without repeats."""
    return list(dict.fromkeys(map(str, one_or_several(names))))


def spelling(name: str, known: Collection[str]) -> str:
    """The one known name that differs from `name` by case at most, or else `name`."""
    if name in known:
        return name
    alike = {other for other in known if other.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else name


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_folded = {other.casefold(): other for other in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.75)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def require_known(names: Iterable[str], known: Collection[str], noun: str, context: str = "") -> None:
    """Refuse the first of `names` that is not in `known`, and list those that are."""
    for name in names:
        if name not in known:
            found = f"The {noun}s are {listing(known)}." if len(known) else f"There are no {noun}s."
            raise InputError(f"Unknown {noun} {name!r}{context}.{suggestion(name, known)} {found}")


def require_printable(names: Iterable[str]) -> None:
    """XML cannot hold control characters, and a terminal would obey them."""
    for name in names:
        if re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", name):
            raise InputError(f"The name {name!r} holds a control character. Remove it.")


def refuse_lookalikes(names: Iterable[str], noun: str, beside: Iterable[str] = ()) -> None:
    """Names that differ only by case, letter width or a final full stop may be one thing or two.

    Those `beside` may look like each other, but not like one of `names`.
    """

    def look(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold().rstrip(".")

    seen = {look(name): name for name in sorted(beside)}
    for name in sorted(set(names)):
        other = seen.setdefault(look(name), name)
        if other != name:
            difference = "case" if other.casefold() == name.casefold() else "letter form or a full stop"
            raise InputError(
                f"The {noun} {other!r} and {name!r} differ only by {difference}. "
                "Spell them alike if they are the same, or rename one if they are not."
            )


def row_place(index: pd.Index, position: int) -> str:
    """Where a row is. Tables read from files are indexed by "line", "row" or "sample", and by "file" if several."""
    if index.names[0] == "file" and index.nlevels == 2:
        file, number = index[position]
        return f"{index.names[1]} {number} of {file}"
    return f"{index.name if index.name in ('line', 'sample') else 'row'} {index[position]}"


@contextmanager
def naming_file(path: str | Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from error

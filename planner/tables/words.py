"""Compares what people type, and keeps it from being run as a formula in a spreadsheet."""

import re
import unicodedata

# What databases and spreadsheets write for "no value".
PLACEHOLDERS = frozenset(
    {"", "-", "--", "?", ".", "\\n", "#n/a", "n/a", "na", "nan", "nat", "nil", "none", "null"}
    | {"(null)", "<null>", "<na>"}
)

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain(text: str) -> str:
    """Return text in lower case, without accents and with single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def squashed(text: str) -> str:
    """Return the letters and digits of a name, so that ``Call_Time`` equals ``call time``."""
    return re.sub(r"[\W_]+", "", plain(text))


def protected(text: str) -> str:
    """Put an apostrophe before text that looks like a formula, even behind apostrophes."""
    return "'" + text if _looks_like_formula(text) else text


def as_written(cell: str) -> str:
    """Undo `protected`."""
    return cell[1:] if cell.startswith("'") and _looks_like_formula(cell) else cell


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("'").startswith(_FORMULA_STARTS)

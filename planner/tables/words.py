"""Compares what people type."""

import re
import unicodedata

# What databases and spreadsheets write for "no value".
PLACEHOLDERS = frozenset(
    {"", "-", "--", "?", ".", "\\n", "#n/a", "n/a", "na", "nan", "nat", "nil", "none", "null"}
    | {"(null)", "<null>", "<na>"}
)


def plain(text: str) -> str:
    """Return text in lower case, without accents and with single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def squashed(text: str) -> str:
    """Return the letters and digits of a name, so that ``Call_Time`` equals ``call time``."""
    return re.sub(r"[\W_]+", "", plain(text))

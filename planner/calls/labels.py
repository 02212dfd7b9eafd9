"""Turns a log's text into numbers, whatever its spelling.

Places such as the station become categories. Ids and vehicles' names become 64-bit hashes, so that
the text itself is never kept.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner.tables.sheet import distinct
from planner.tables.words import PLACEHOLDERS, plain
from planner.wording import tidy

_MOST_SPELLINGS = 30_000  # their codes must fit 16 bits

_NOBODY = pa.array(sorted({*PLACEHOLDERS, "0", "-1", "unknown"}))


def value_key(text: str) -> str:
    """Return what two spellings of a value share: case, accents, spacing and 01 or 1.0 aside."""
    key = plain(text)
    if number := re.fullmatch(r"0*(\d+)(?:[.,]0+)?", key):
        return number[1]
    return "" if key in PLACEHOLDERS - {"na", "none"} else key


def label_key(text: str) -> str:
    """Return `value_key`, but with ``St. 1`` the same as ``St.1``."""
    return value_key(text).replace(" ", "").rstrip(".")


class Labels:
    """Numbers the spellings in one column as the files are read, and names them afterwards."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self.keys: set[str] = set()

    @property
    def is_full(self) -> bool:
        """Whether there were too many spellings to tell apart."""
        return len(self._codes) >= _MOST_SPELLINGS

    def codes(self, cells: pa.Array) -> np.ndarray:
        """Return the code of each cell."""
        texts, places = distinct(cells)
        for text in texts:
            if text not in self._codes and not self.is_full:
                self._codes[text] = len(self._codes)
                self.keys.add(label_key(text))
        return np.array([self._codes.get(text, -1) for text in texts], dtype=np.int16)[places]

    def named(self, codes: np.ndarray, blank: str | None = None) -> "pd.Categorical[str]":
        """Call each value by its commonest spelling. Blanks are missing, unless given a name."""
        texts = list(self._codes)
        keys = ["" if text == blank else label_key(text) for text in texts]
        rows = np.bincount(codes[codes >= 0], minlength=len(texts))
        names: dict[str, str | None] = {}
        for code in sorted(np.flatnonzero(rows), key=lambda code: (-rows[code], texts[code])):
            names.setdefault(keys[code], tidy(texts[code])[:100] if keys[code] else blank)
        in_order = [names[key] for key in sorted(names, key=_natural_order) if names[key]]
        categories = pd.Index(list(dict.fromkeys(in_order)))
        places = categories.get_indexer(pd.Index([names.get(key) for key in keys], dtype=object))
        return pd.Categorical.from_codes(np.append(places, -1).astype(np.int16)[codes], categories)


def text_keys(cells: pa.Array) -> np.ndarray:
    """Return a key for each cell of trimmed text, whatever its case. A placeholder's is 0."""
    coded = cells.dictionary_encode()
    texts = pc.ascii_lower(coded.dictionary)
    if pc.any(pc.match_substring(texts, ".")).as_py():
        texts = pc.replace_substring_regex(texts, r"^(\d+)\.0+$", r"\1")  # as spreadsheets write
    letters = texts.cast(pa.binary()).to_numpy(zero_copy_only=False)
    keys = pd.util.hash_array(letters, categorize=False)
    keys[pc.is_in(texts, _NOBODY).to_numpy(zero_copy_only=False)] = 0
    return keys[coded.indices.to_numpy()]


def combined_keys(*columns: np.ndarray) -> np.ndarray:
    """Return a key for each row of some columns of numbers, in which NaN equals NaN."""
    # A hash goes by a float's bits, and those of NaN differ with how it came about.
    plain = [np.fmax(each, -np.inf) if each.dtype.kind == "f" else each for each in columns]
    table = pd.DataFrame(dict(enumerate(plain)), copy=False)
    return pd.util.hash_pandas_object(table, index=False).to_numpy().copy()


def _natural_order(key: str) -> str:
    """Sort 2 before 10, and blanks last."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), key) or "~"

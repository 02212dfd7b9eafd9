"""Turns the values of a column such as the station into categories, whatever their spelling."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from planner.tables.sheet import distinct
from planner.tables.words import PLACEHOLDERS, plain
from planner.wording import tidy

_MOST_SPELLINGS = 30_000  # their codes must fit 16 bits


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

    def named(self, codes: np.ndarray, blank: str | None = None) -> pd.Categorical:
        """Call each value by its commonest spelling. Blanks are missing, unless given a name."""
        texts = list(self._codes)
        keys = ["" if text == blank else label_key(text) for text in texts]
        rows = np.bincount(codes[codes >= 0], minlength=len(texts))
        names: dict[str, str | None] = {}
        for code in sorted(np.flatnonzero(rows), key=lambda code: (-rows[code], texts[code])):
            names.setdefault(keys[code], tidy(texts[code])[:100] if keys[code] else blank)
        in_order = [names[key] for key in sorted(names, key=_natural_order) if names[key]]
        categories = pd.Index(list(dict.fromkeys(in_order)))
        places = categories.get_indexer([names.get(key) for key in keys])
        return pd.Categorical.from_codes(np.append(places, -1).astype(np.int16)[codes], categories)


def _natural_order(key: str) -> str:
    """Sort 2 before 10, and blanks last."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), key) or "~"

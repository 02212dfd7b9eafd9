"""Stands in for ids and names with 64-bit hashes, so that the text itself is never kept."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner.tables.words import PLACEHOLDERS

_NOBODY = pa.array(sorted({*PLACEHOLDERS, "0", "-1", "unknown"}))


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


def combined(*columns: np.ndarray) -> np.ndarray:
    """Return a key for each row of some columns of numbers, in which NaN equals NaN."""
    # A hash goes by a float's bits, and those of NaN differ with how it came about.
    plain = [np.fmax(each, -np.inf) if each.dtype.kind == "f" else each for each in columns]
    table = pd.DataFrame(dict(enumerate(plain)), copy=False)
    return pd.util.hash_pandas_object(table, index=False).to_numpy().copy()

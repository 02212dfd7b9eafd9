"""A log's usable rows as plain arrays, small enough to hold tens of millions of them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.calls.account import Tally

_MANY_ROWS = 500_000  # worth a second core
_PIECE = 100_000  # rows


def pieces(rows: int) -> list[slice]:
    """Cut rows into at least one piece, so that what is worked out on the way stays small."""
    return [slice(start, min(start + _PIECE, rows)) for start in range(0, max(rows, 1), _PIECE)]


def rows_where(test: Callable[[slice], np.ndarray], rows: int) -> np.ndarray:
    """Return the places of the rows that pass a test, which is made piece by piece."""
    return np.concatenate([at.start + np.flatnonzero(test(at)) for at in pieces(rows)])


class Rows:
    """Equally long columns of numbers, changed in place so that memory is never doubled.

    ``time``
        Seconds from 1970: UTC if a zone is set, else as the clock shows.
    ``seconds``
        From dispatch to clear, or NaN. Absurd values are still there.
    ``call``, ``job``, ``unit``
        Keys that rows share if they are of one call, job or vehicle; 0 if unknown.
    ``dispatch``, ``en_route``, ``scene``
        Seconds from the call, where the log has them.
    ``north``, ``east``, ``station_north``, ``station_east``, ``station``, ``zone``
        Coordinates as the log has them, and the codes of names.
    ``count``
        Only in a table of counts, which has no ``seconds``, ``call`` or ``unit``.
    ``pool``, ``file``, ``line``
        The pool's code, and where the row came from.
    """

    def __init__(self, **columns: np.ndarray) -> None:
        self._columns = columns

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Return the rows of all the parts, which are emptied. What one lacks is -1 or NaN."""
        if len(parts) == 1:
            return parts[0]
        kinds = {name: values.dtype for part in parts for name, values in part._columns.items()}
        for part in parts:
            for name in kinds.keys() - part._columns.keys():
                part[name] = np.full(
                    len(part), -1 if kinds[name].kind == "i" else np.nan, kinds[name]
                )
        rows = cls(**dict.fromkeys(kinds, np.zeros(0)))
        size = sum(map(len, parts))
        rows._set_each(lambda name: np.concatenate([part.pop(name) for part in parts]), size)
        return rows

    def __len__(self) -> int:
        return len(self["time"])

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name]

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self._columns[name] = values

    def pop(self, name: str) -> np.ndarray:
        return self._columns.pop(name)

    def select(self, chosen: np.ndarray) -> None:
        """Keep the rows that a mask chooses."""
        if not chosen.all():
            self._set_each(lambda name: self[name][chosen], len(self))

    def sort(self, keys: np.ndarray) -> None:
        """Put the rows in the order of some keys. In most logs, few rows have to move."""
        order = np.argsort(keys, kind="stable")
        places = rows_where(lambda at: order[at] != np.arange(at.start, at.stop), len(order))
        order = order[places]

        def in_order(name: str) -> np.ndarray:
            self[name][places] = self[name].take(order)
            return self[name]

        self._set_each(in_order, len(places))

    def tally(self, chosen: np.ndarray, files: Sequence[str]) -> Tally:
        """Count the rows that a mask chooses, with the first of them as examples."""
        if not chosen.any():
            return Tally()
        file, line = self["file"][chosen], self["line"][chosen]
        first = int(file.min())
        return Tally(len(line), Tally().plus(files[first], line[file == first]).examples)

    def drop(self, chosen: np.ndarray, files: Sequence[str]) -> Tally:
        """Remove the rows that a mask chooses, and count them."""
        tally = self.tally(chosen, files)
        if tally.rows:
            self.select(~chosen)
        return tally

    def _set_each(self, column: Callable[[str], np.ndarray], rows: int) -> None:
        def set_one(name: str) -> None:
            self._columns[name] = column(name)

        with ThreadPoolExecutor(2) as pool:
            names = list(self._columns)
            list(pool.map(set_one, names) if rows > _MANY_ROWS else map(set_one, names))


class GrowingRows:
    """Collects a file's batches in long arrays, whose unused ends take up no memory."""

    def __init__(self) -> None:
        self._columns: dict[str, np.ndarray] = {}
        self._size = 0

    def add(self, part: Rows) -> None:
        start, end = self._size, self._size + len(part)
        for name, values in part._columns.items():
            column = self._columns.setdefault(name, values[:0])
            if end > len(column):
                self._columns[name] = np.empty(max(end, 4 * len(column)), values.dtype)
                self._columns[name][:start] = column[:start]
            self._columns[name][start:end] = values
        self._size = end

    def taken(self) -> Rows:
        """Hand over all the rows."""
        return Rows(**{name: self._columns.pop(name)[: self._size] for name in [*self._columns]})

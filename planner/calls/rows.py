"""A log's usable rows as plain arrays, small enough to hold tens of millions of them."""

from collections.abc import Sequence

import numpy as np

from planner.calls.account import Tally

TIMED_STAGES = ("dispatch", "en_route", "scene", "leave_scene", "hospital", "base")


class Rows:
    """Equally long columns of numbers, changed in place so that memory is never doubled.

    ``time``
        Seconds from 1970: UTC if a zone is set, else as the clock shows.
    ``seconds``
        From dispatch to clear, or NaN. Absurd values are still there.
    ``call``, ``job``, ``unit``
        Keys that rows share if they are of one call, job or vehicle; 0 if unknown.
    ``dispatch_time``, ``scene_time`` and so on
        Seconds from the call to each of `TIMED_STAGES` that the log has.
    ``north``, ``east``, ``station_north``, ``station_east``, ``station``, ``zone``,
    ``hospital``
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
        kinds = {name: values.dtype for part in parts for name, values in part._columns.items()}
        for part in parts:
            for name in kinds.keys() - part._columns.keys():
                part[name] = np.full(
                    len(part), -1 if kinds[name].kind == "i" else np.nan, kinds[name]
                )
        return cls(**{name: np.concatenate([part.pop(name) for part in parts]) for name in kinds})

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
        """Keep the rows that a mask chooses, or those at some places, in that order."""
        if chosen.dtype != bool or not chosen.all():
            for name in self._columns:
                self[name] = self[name][chosen]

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

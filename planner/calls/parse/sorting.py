"""Sorts a log's rows by the text in their cells: into pools, priorities and named places."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from planner.calls.detect.columns import Columns
from planner.calls.detect.log_sample import place_of
from planner.calls.labels import Labels, label_key
from planner.calls.parse.filters import UNMATCHED, FirstMatch, RowFilter
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution
from planner.errors import InputError, suggestion
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.service import PrioritySettings
from planner.tables.sheet import Batch, Sheet
from planner.wording import listed, quoted

MAX_POOLS = 60
BLANK_POOL = "(blank)"

_GENERAL = "priority"  # the column of rows that holds the classes of the general sections


class Sorting:
    """The filter, pools, priorities and named places of one log, over all its files.

    ``filtered`` names the columns by which the settings choose rows or pools.
    """

    def __init__(self, settings: Settings) -> None:
        self.keep = RowFilter(settings.log.keep)
        self.splitter, self.classifier = Splitter(settings), Classifier(settings)
        self.filtered = [*settings.log.keep, *(name for p in settings.pool for name in p.keep)]
        self.labels = {key: Labels() for key in ("station", "zone", "hospital")}

    def places(self, sheet: Sheet) -> list[int]:
        """Return the positions of the columns that the settings sort by."""
        parts = (self.keep, self.splitter, self.classifier)
        return [at for part in parts for at in part.places(sheet)]

    def codes(
        self, sheet: Sheet, columns: Columns, batch: Batch, used: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return the codes of the used rows, as columns for `Rows`."""
        codes = {"pool": self.splitter.codes(sheet, batch, used)}
        for key, labels in self.labels.items():
            if column := columns.labels.get(key):
                codes[key] = labels.codes(batch.text(column.at).filter(used))
        return codes | self.classifier.codes(sheet, batch, used)


class Splitter:
    """Gives each row a pool. Rows get a code while files are read, and `pools` names the codes."""

    def __init__(self, settings: Settings) -> None:
        self._by, self._labels = settings.log.pool_by, Labels()
        self._listed = {pool.name: pool.keep for pool in settings.pool}
        self._filters = FirstMatch("pool", self._listed or {WHOLE_FLEET: {}})

    def places(self, sheet: Sheet) -> list[int]:
        if self._by:
            return [place_of(sheet, self._by, "log.pool_by")]
        return self._filters.places(sheet)

    def codes(self, sheet: Sheet, batch: Batch, used: np.ndarray) -> np.ndarray:
        """Return the code of each used row."""
        if not self._by:
            return self._filters.codes(sheet, batch, used)
        codes = self._labels.codes(batch.text(self.places(sheet)[0]).filter(used))
        if len(self._labels.keys) > MAX_POOLS or self._labels.is_full:
            raise InputError(
                f"log.pool_by: {quoted(self._by)} has more than {MAX_POOLS} different values, and "
                "each would be a fleet. Name a column such as the station or the priority, or "
                "group its values with [[pool]] filters."
            )
        return codes

    def pools(self, codes: np.ndarray) -> "pd.Categorical[str]":
        """Return each job's pool."""
        if not self._by:
            self._filters.check_all_used(codes)
            return pd.Categorical.from_codes(codes, self._filters.names)
        pools = self._labels.named(codes, BLANK_POOL)
        found = {label_key(name): name for name in pools.categories}
        for name in self._listed:
            if (key := label_key(name) or BLANK_POOL) not in found:
                raise InputError(
                    f"[[pool]] {quoted(name)} is not a value of {quoted(self._by)} "
                    f"(log.pool_by).{suggestion(name, found.values())} The values are "
                    f"{listed(sorted(found.values()), MAX_POOLS)}."
                )
            found[key] = name
        return pd.Categorical.from_codes(pools.codes, pd.Index(list(found.values())))

    def notices(self) -> Iterator[Notice]:
        return self._filters.notices()


class Classifier:
    """Classes rows by the general priorities, and by those of each pool that has its own.

    A row's pool may be known only once all files are read, so every ranking is tried on every row.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        rankings = {_GENERAL: settings.priority}
        rankings |= {self._column(p.name): p.priority for p in settings.pool if p.priority}
        self._rankings = {
            column: FirstMatch("priority", {c.name: c.keep for c in ranking})
            for column, ranking in rankings.items()
            if _goes_by_filter(ranking)
        }

    def places(self, sheet: Sheet) -> list[int]:
        return [at for ranking in self._rankings.values() for at in ranking.places(sheet)]

    def codes(self, sheet: Sheet, batch: Batch, used: np.ndarray) -> dict[str, np.ndarray]:
        """Return the used rows' place in each ranking, as columns for `Rows`."""
        return {key: ranking.codes(sheet, batch, used) for key, ranking in self._rankings.items()}

    def classes(self, pools: Sequence[str]) -> dict[str, tuple[str, ...]]:
        """Return the names of the classes in each pool where filters pick them."""
        rankings = {pool: self._rankings.get(self._column(pool)) for pool in pools}
        return {pool: tuple(ranking.names) for pool, ranking in rankings.items() if ranking}

    def columns(
        self, rows: Rows, pools: Sequence[str]
    ) -> tuple[dict[str, "pd.Categorical[str]"], list[Notice]]:
        """Return the jobs' columns of classes, and notices. A class with no job is an error."""
        if not self._rankings:
            return {}, []
        names = pd.Index([n for ranking in self._rankings.values() for n in ranking.names]).unique()
        codes, notices, columns = np.full(len(rows), -1, dtype=np.int8), [], {}
        for key, ranking in self._rankings.items():
            own = np.isin(
                rows["pool"], [at for at, p in enumerate(pools) if self._column(p) == key]
            )
            ranks = rows.pop(key)
            if unmatched := int(np.sum(ranks[own] == UNMATCHED)):
                missed, last = ranking.fallen_through(), ranking.names[-1]
                notices.append(
                    caution("log_no_priority_matches", rows=unmatched, missed=missed, last=last)
                )
            ranks[ranks == UNMATCHED] = len(ranking.names) - 1
            if own.any():
                ranking.check_all_used(ranks[own])
                notices += ranking.notices()
            codes[own] = names.get_indexer(ranking.names)[ranks[own]]
            if key == _GENERAL and not own.all():
                columns["fleet_priority"] = pd.Categorical.from_codes(ranks, ranking.names)
        return {"priority": pd.Categorical.from_codes(codes, names), **columns}, notices

    def _column(self, pool: str) -> str:
        own = [p for p in self._settings.pool if p.name.casefold() == pool.casefold()]
        return f"priority in {own[0].name}" if own and own[0].priority is not None else _GENERAL


def _goes_by_filter(ranking: Sequence[PrioritySettings]) -> bool:
    return bool(ranking) and all(each.share is None for each in ranking)

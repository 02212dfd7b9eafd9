"""Gives each job its class, by the filters of the ``[[priority]]`` sections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.calls.parse.filters import UNMATCHED, FirstMatch
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution
from planner.settings import Settings
from planner.settings.priority import PrioritySettings
from planner.tables.sheet import Batch, Sheet

_GENERAL = "priority"  # the column of rows that holds the classes of the general sections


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
    ) -> tuple[dict[str, pd.Categorical], list[Notice]]:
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

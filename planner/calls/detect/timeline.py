"""Matches a log's time columns to the stages of a job, all together.

An assignment gives some of the `STAGES` a column each, in order. Its score, in points that act as
log-odds, is a sum over the stages that it fills::

    score = sum of own(stage, column) + sum of link(stage, column, next stage, next column)

``own`` weighs the column's name, how fully it is filled, its place among the other times, and
whether its vehicle is sent again before it. ``link`` weighs whether the two times come in order,
and a usual length apart. The best assignment is found exactly, by Viterbi's algorithm. Holding one
stage to another column and searching again gives that stage's alternatives, each as a whole.

The points are judgements, tried on the real logs and by ``benchmarks/columns.py``. Run both after
changing one. For scale, a stage's usual name is worth 4.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np

from planner.calls.detect.columns import Columns
from planner.calls.detect.label_columns import overlaps
from planner.calls.detect.time_columns import TimeColumn
from planner.tables.zones import MINUTE


@dataclass(frozen=True)
class _Stage:
    """What is expected of a stage in any service.

    Attributes
    ----------
    points
        For filling it at all: the more exports have it, the more.
    minutes
        The range in which the typical time since the stage before lies.
    if_blank
        The points lost by a column that is always blank, and in proportion by a partly blank one.
    """

    points: float
    minutes: tuple[float, float]
    if_blank: float


STAGES = {
    "call": _Stage(4, (0, 0), 6),
    "dispatch": _Stage(2, (0.4, 5), 4),
    "en_route": _Stage(1, (0.3, 3), 1.5),
    "scene": _Stage(2, (4, 16), 2),
    "leave_scene": _Stage(1.5, (8, 35), 0),
    "hospital": _Stage(1.5, (5, 30), 0),
    "clear": _Stage(3, (12, 60), 6),
    "base": _Stage(1.2, (3, 25), 1.5),
}
_TRANSPORT = ("leave_scene", "hospital")  # the stages that only some jobs have
_BINDING = 1000.0  # points, more than all the evidence together
_MOST_FOR_A_LENGTH = 6  # points lost, so that a well-named time survives an odd length
# Points lost at most. A crew is often given its next job before it has finished the last.
_MOST_FOR_OVERLAPS = {"dispatch": 0.4, "clear": 2.5}
_IN_ORDER = 0.15  # the share of rows in which a later stage may come first, by late buttons
_ROWS_LOST = 0.05  # a call time that lacks this share loses all its if_blank, as rows go with it


@dataclass(frozen=True)
class Timeline:
    """The column of each stage that the log has, and the score of them together."""

    times: dict[str, TimeColumn]
    score: float


class TimelineSearch:
    """Scores the assignments of one file's times.

    ``fixed`` holds the stages that the settings give a column, or None for "there is none".
    """

    def __init__(self, times: Sequence[TimeColumn], fixed: Mapping[str, TimeColumn | None]) -> None:
        named = {time.at: time for time in fixed.values() if time}
        self.times = list(({time.at: time for time in times} | named).values())
        self._fixed = dict(fixed)
        # From each time to each other: typical minutes, share out of order, and rows with both.
        size = len(self.times)
        self._minutes, self._disorder, self._shared = np.full((3, size, size), np.nan)
        for (i, first), (j, second) in combinations(enumerate(self.times), 2):
            if len(lags := np.sort(second.lags(first)) / MINUTE):
                middle = lags[len(lags) // 4 : len(lags) - len(lags) // 4]  # for rounded times
                self._minutes[i, j], self._minutes[j, i] = middle.mean(), -middle.mean()
                self._shared[i, j] = self._shared[j, i] = len(lags)
                slack = 1 if _is_rounded(first) != _is_rounded(second) else 0
                self._disorder[i, j] = np.mean(lags < -slack)
                self._disorder[j, i] = np.mean(lags > slack)
        self._own = self._own_points()
        self._links = {pair: self._link_points(*pair) for pair in combinations(STAGES, 2)}
        self._searched: dict[frozenset[tuple[str, TimeColumn | None]], Timeline] = {}

    def weigh_vehicles(self, job: Columns) -> None:
        """Add what the calls and the vehicles show, once a first reading has found them."""
        self._searched.clear()
        if unit := job.labels.get("unit"):
            # Setting off is surely within the job, even if the first reading is a stage out.
            under_way = job.instants(job.times.get("en_route", job.start))
            half_way = job.instants(job.start) + job.job_seconds / 2
            errors = 1 + overlaps(unit.codes, under_way, half_way)  # the log's own
            for at, time in enumerate(map(job.instants, self.times)):
                for stage, span in (("dispatch", (time, half_way)), ("clear", (under_way, time))):
                    excess = np.log((1 + overlaps(unit.codes, *span)) / errors)
                    self._own[stage][at] -= np.clip(excess, 0, _MOST_FOR_OVERLAPS[stage])
        call_id = job.labels.get("call_id")
        same = np.array([call_id.settles(t.seconds) if call_id else np.nan for t in self.times])
        if (same < 0.5).any():  # a call's vehicles share the call's own times, and only those
            self._own["call"] -= same < 0.5
            for stage in list(STAGES)[1:]:
                names = np.array([time.name_points(stage) for time in self.times])
                has_twin = (names > 0) & (names <= names[same < 0.9].max())
                lost = np.where(has_twin, 4, 0.5 if stage == "dispatch" else 2)
                self._own[stage] -= lost * (same >= 0.9)

    def moments(self) -> list[TimeColumn]:
        """Return the times that come in order with another, and so are no lengths of time."""
        in_order = (self._disorder < _IN_ORDER) & (self._minutes < 6 * 60)
        return list(compress(self.times, (in_order | in_order.T).any(axis=0)))

    def best(self, held: Mapping[str, TimeColumn | None] | None = None) -> Timeline:
        """Return the best assignment, with some stages ``held`` to a column or to none."""
        held = self._fixed | dict(held or {})
        if (key := frozenset(held.items())) not in self._searched:
            self._searched[key] = self._viterbi(held)
        return self._searched[key]

    def alternatives(self, stage: str, chosen: Timeline) -> list[Timeline]:
        """Return the best assignment for each other column of a stage, and for none; best first."""
        others = [time for time in (*self.times, None) if time is not chosen.times.get(stage)]
        found = [self.best({stage: time}) for time in others if stage not in self._fixed]
        return sorted(found, key=lambda line: -line.score)

    def _viterbi(self, held: Mapping[str, TimeColumn | None]) -> Timeline:
        """State 0 is the empty assignment, and each stage adds a state for each column.

        A state keeps the score of the best assignment that ends there, and the state before.
        """
        stages, size = list(STAGES), len(self.times)
        scores, before = np.zeros(1), [0]
        for rank, stage in enumerate(stages):
            own = self._own[stage]
            if stage in held:
                at = time.at if (time := held[stage]) else None
                own = own + np.where([each.at == at for each in self.times], _BINDING, -np.inf)
            links = np.vstack([np.zeros(size), *(self._links[s, stage] for s in stages[:rank])])
            ways = scores[:, None] + links + own
            scores = np.append(scores, ways.max(axis=0))
            before += ways.argmax(axis=0).tolist()
        state, times = int(scores.argmax()), dict[str, TimeColumn]()
        while state:
            rank, column = divmod(state - 1, size)
            state, times = before[state], {stages[rank]: self.times[column]} | times
        given = {stage: time for stage, time in held.items() if time}
        return Timeline(times | given, scores.max() - _BINDING * len(given))

    def _own_points(self) -> dict[str, np.ndarray]:
        known = np.array([time.known for time in self.times], dtype=float)
        names = {s: np.array([time.name_points(s) for time in self.times]) for s in STAGES}
        follows = (self._disorder < _IN_ORDER) & (self._minutes > 0)
        # Some logs lack all the crews' own times for some stations, so those are judged together.
        of_crews = (follows & (self._minutes > 3) & (self._minutes < 4 * 60)).any(axis=0)
        filled = np.minimum(
            known / max(known[of_crews].max(initial=0) or known.max(initial=0), 1), 1
        )
        own = {}
        for name, stage in STAGES.items():
            blank = 1 - filled
            if name == "call":
                blank = np.minimum((1 - known / known.max(initial=1)) / _ROWS_LOST, 1)
            own[name] = stage.points + names[name] - stage.if_blank * blank
            own[name] -= 3 * (filled < 0.03)  # a button that is hardly ever pressed
            own[name] -= follows.sum(axis=0) / 100  # of two times that are alike, the first
        # The scene is reached just before the patient is, and a call closed just after it is over.
        is_echo = (
            follows & (self._minutes < 3) & (known[:, None] >= 0.9 * known) & of_crews[:, None]
        )
        for name in ("scene", "clear"):
            own[name] -= (is_echo & (names[name] >= 0)[:, None]).any(axis=0) / 2
        for name in _TRANSPORT:
            own[name] -= 1.4 * (filled > 0.9)  # few services take everybody to hospital
        # A time that is blank just when the times of transports are cannot end every job.
        in_step = self._shared > 0.9 * np.maximum(known, known[:, None])
        own["clear"] -= 3 * (in_step & follows & (filled < 0.8)).any(axis=0)
        # The call is the first of the times that could be it, and being free is the last.
        may_start = np.array([time.may_start_job for time in self.times], dtype=bool)
        earlier = follows & may_start[:, None] & (known[:, None] >= 0.95 * known)
        own["call"] -= 3 * earlier.any(axis=0)
        as_well_named = names["clear"] >= names["clear"][:, None]
        own["clear"] -= (follows & ~is_echo & as_well_named & (filled > 0.9)).any(axis=1)
        return own

    def _link_points(self, first: str, second: str) -> np.ndarray:
        order = list(STAGES)
        between = order[order.index(first) + 1 : order.index(second) + 1]
        least = sum(STAGES[s].minutes[0] for s in between if s == second or s not in _TRANSPORT)
        most = sum(STAGES[stage].minutes[1] for stage in between)
        minutes = np.maximum(self._minutes, 0) + 0.1
        too_short, too_long = np.log(least / minutes).clip(0), np.log(minutes / most).clip(0)
        # Three points for each factor of e. Calls of a low priority do wait for hours, though.
        lost = np.minimum(3 * (too_short + too_long), _MOST_FOR_A_LENGTH)
        lost = np.minimum(lost, 3.5) if second == "dispatch" else lost
        # Few logs have a transport but no arrival, or the return to base but no clear time.
        lost += (second in _TRANSPORT and "scene" in between) or between[-2:] == ["clear", "base"]
        lost += 25 * (self._disorder - 0.1).clip(0)  # ten for unrelated times: more than a name
        lost = np.nan_to_num(lost, nan=_MOST_FOR_A_LENGTH)  # no row has both
        np.fill_diagonal(lost, _BINDING / 10)
        return -lost


def _is_rounded(time: TimeColumn) -> bool:
    return not (time.seconds % MINUTE > 0).any()


def with_names_checked(times: list[TimeColumn]) -> list[TimeColumn]:
    """Disregard all the names if those of two stages are the wrong way round."""

    def is_clearly(time: TimeColumn, stage: str) -> bool:
        others = max(time.name_points(other) for other in STAGES if other != stage)
        return time.name_points(stage) >= max(3, others + 1.5)

    claims = [[time for time in times if is_clearly(time, stage)] for stage in STAGES]
    for early, late in combinations(filter(None, claims), 2):
        lags = [second.lags(first) for first in early for second in late]
        if all(len(some) >= 20 and np.mean(some <= 0) > 0.9 and some.mean() < 0 for some in lags):
            unnamed = {time: replace(time, is_misnamed=True) for time in times}
            found = TimelineSearch(list(unnamed.values()), {}).best().times.values()
            if all(any(unnamed[time] in found for time in some) for some in (early, late)):
                return list(unnamed.values())
    return times

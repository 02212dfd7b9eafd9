"""One pool's week as a queueing model, whichever time is promised.

A `WeekModel` turns shifts into an `WeekEvaluation`, from which the judge has its figures. For the
search it also gives `Curves`: quick estimates by fleet size, which only steer. Arrays run over the
pool's groups of calls (its priorities, most urgent first, and then its zones), and over the
horizon's hours or its periods: the stretches between ``edges``, in which the fleet cannot change.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.arrays import Floats, Ints
from planner.assess.formulas import Formulas
from planner.assess.model import ServiceModel
from planner.domain.horizon import Horizon
from planner.domain.notice import Notice
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.queueing.confidence import late_deviation
from planner.queueing.offered_load import pooled
from planner.queueing.transient import Service
from planner.settings.service import ServiceSettings

RAREST = 1e-6  # the least share late that is told from none, so that it has a logarithm


@dataclass(frozen=True)
class WeekTarget:
    """The target that a priority or a zone is planned for in one week.

    Attributes
    ----------
    calls
        Those expected in each hour of the horizon.
    terms
        Those asked for, or lower ones that are worth planning for if no fleet can keep those.
    out_of_reach
        What cannot be reached and why, if anything. The plan is then short.
    ceiling
        By hour, the highest share in time that is worth asking for, where travel and not the fleet
        is the limit. No hour or day is held to more.
    """

    name: str
    calls: Floats
    terms: ServiceSettings
    is_zone: bool = False
    out_of_reach: tuple[Notice, ...] = ()
    ceiling: Floats | float = 1.0


@dataclass(frozen=True)
class Curves:
    """Estimates ``[group, period, M]`` for 0, 1, 2, ... ambulances on the road; none rises with M.

    ``late`` is the share of calls not in time, and need not fall to 0. ``minutes`` is their finite
    mean time, and is needed only if some group has a limit on it. The last M is more than any
    period could want, and is the same whenever one model is asked.
    """

    late: Floats
    minutes: Floats | None = None


@dataclass(frozen=True, eq=False)
class WeekEvaluation(ABC):
    """What some shifts achieve in a model's week. Each figure is worked out when it is first read.

    Attributes
    ----------
    services
        The queue of each priority.
    stations
        Those chosen for the planned shifts, in their order; empty if none were chosen.
    judged
        The judge's own evaluation of the same shifts, once the search has asked for it. Each hour
        of the week then has the judge's figures.
    """

    model: "WeekModel"
    services: Sequence[Service]
    stations: Sequence[str] = field(default=(), kw_only=True)
    judged: "WeekEvaluation | None" = field(default=None, kw_only=True)

    @property
    def staffing(self) -> Staffing:
        return self.services[0].staffing

    @cached_property
    def late(self) -> Floats:
        """``[group, period]``: the share of calls not in time."""
        own = self._late()
        return self._scaled(own, self.judged.by_hour(self.judged.late)) if self.judged else own

    @cached_property
    def minutes(self) -> Floats:
        """``[group, period]``: their mean time, by the measure that is promised."""
        own = self._minutes()
        return self._scaled(own, self.judged.by_hour(self.judged.minutes)) if self.judged else own

    @cached_property
    def deviation(self) -> Floats:
        """By group: how the late share of the judged weeks varies, relative to its mean.

        It joins chance in the calls (`late_deviation`) with what the calibration cannot foresee.
        """
        if self.judged:
            return self.judged.deviation
        model, whole = self.model, pooled([service.traffic for service in self.services])
        weeks = model.formulas.terms.judged_weeks
        rate_error = model.forecast.slow_error.mean_cv(7 * weeks)
        figures = model.calls, self.by_hour(self.late), self.by_hour(self._late_if_busier())
        foreseen = [
            late_deviation(whole, calls, usual, busier, weeks, rate_error)
            for calls, usual, busier in zip(*figures, strict=True)
        ]
        doubts = [target.calibration.doubt(weeks) for target in model.service.targets]
        return np.hypot(foreseen, doubts / np.fmax(self.over_week(self.late), RAREST))

    def by_hour(self, by_period: Floats) -> Floats:
        """Turn ``[group, period]`` into ``[group, hour]`` for the hours of the week."""
        hourly = np.array([self.staffing.hourly(row) for row in by_period])
        return hourly[:, : self.model.horizon.week.hours]

    def over_week(self, by_period: Floats) -> Floats:
        """Return each group's mean of ``[group, period]`` over the week's calls; NaN if none."""
        pairs = zip(self.by_hour(by_period), self.model.calls, strict=True)
        return np.array([over_calls(row, calls[: len(row)], np.nan) for row, calls in pairs])

    def as_judged(self, judged: "WeekEvaluation") -> Self:
        """Return this evaluation with the judge's figures, and a model corrected by them."""
        return replace(self, judged=judged)

    def _scaled(self, by_period: Floats, by_hour: Floats) -> Floats:
        """Scale the periods of the week so that each of its hours has the mean ``by_hour``."""
        hour = self.staffing.hour[self.staffing.hour < by_hour.shape[1]]
        own, later = np.split(by_period, [len(hour)], axis=1)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            scaled = own * (by_hour / self.by_hour(by_period))[:, hour]
        return np.hstack([np.where(np.isfinite(scaled), scaled, by_hour[:, hour]), later])

    @abstractmethod
    def _late(self) -> Floats:
        """Return `late` as the model has it."""

    @abstractmethod
    def _minutes(self) -> Floats:
        """Return `minutes` as the model has it."""

    @abstractmethod
    def _late_if_busier(self) -> Floats:
        """Return `_late` with `BUSIER` times the calls."""


@dataclass(frozen=True, eq=False)
class WeekModel(ABC):
    """The service that a pool's shifts give in one week, under the reserves of its ``formulas``."""

    service: ServiceModel
    forecast: Forecast
    horizon: Horizon
    edges: Ints
    formulas: Formulas

    @classmethod
    @abstractmethod
    def of(cls, service: ServiceModel, forecast: Forecast, horizon: Horizon, edges: Ints) -> Self:
        """Build the model, with a first choice of any reserves that ``service`` leaves open."""

    @property
    def reserves(self) -> tuple[int, ...]:
        return self.formulas.reserves

    @property
    @abstractmethod
    def calls(self) -> Floats:
        """``[group, hour]``: the calls expected."""

    @abstractmethod
    def evaluate(
        self, staffing: Staffing, shifts: Sequence[UnitShift], like: WeekEvaluation | None = None
    ) -> WeekEvaluation:
        """Work out the service of the ``shifts`` that give ``staffing``, each at its station.

        Response times are corrected ``like`` those of another week, and start from its travel.
        """

    # The rest serves only the search.

    @property
    @abstractmethod
    def targets(self) -> Sequence[WeekTarget]:
        """What each group is planned for."""

    @property
    def best_los(self) -> tuple[float, ...]:
        """By group, the share in time that no fleet can pass; empty if there is no such limit."""
        return ()

    @property
    def is_uncorrected(self) -> bool:
        """Whether its figures are an approximation that no verdict has corrected yet."""
        return False

    def place_and_evaluate(
        self,
        staffing: Staffing,
        settled: Sequence[UnitShift],
        planned: Sequence[UnitShift],
        after: WeekEvaluation | None = None,
    ) -> WeekEvaluation:
        """Give the ``planned`` shifts any stations that they need, and work out the service.

        The ``settled`` ones are last week's or a standing pattern's, and stay at their stations. A
        planned one that names a station had it last week, and moves only for a clear gain. The work
        starts from what was found ``after`` evaluating a similar roster.
        """
        return self.evaluate(staffing, (*settled, *planned))

    @abstractmethod
    def curves(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Curves:
        """Return the estimates, corrected to pass through a ``known`` evaluation by this model.

        A ``cut_factor`` above 1 makes a cut below the known fleet look that many times milder.
        """

    @abstractmethod
    def other_reserves(self) -> list[tuple[int, ...]]:
        """Return the reserves that are worth trying next, where the settings leave some open."""

    def with_reserves(self, reserves: Sequence[int]) -> Self:
        return replace(self, formulas=self.formulas.with_reserves(reserves))

    def for_week(self, forecast: Forecast, horizon: Horizon, edges: Ints) -> Self:
        """Return the model of a season's later week, which keeps what was settled in this one."""
        return self.of(replace(self.service, reserves=self.reserves), forecast, horizon, edges)


def over_calls(values: Floats, calls: Floats, without_calls: float) -> float:
    """Average values over the calls that they belong to."""
    some = calls > 0
    return float(np.average(values[some], weights=calls[some])) if some.any() else without_calls

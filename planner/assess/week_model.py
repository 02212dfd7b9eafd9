"""What the search for shifts needs to know about service, whatever model works it out.

The search alternates an integer program and an evaluator. A `WeekModel` gives it `Curves`, which
only steer, and a `WeekEvaluation` of each roster, which says whether a promise is kept. A model
is built for one pool and one week. Arrays run over its groups of calls, and over the horizon's
hours or its periods: the stretches between ``edges`` in which the fleet cannot change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from planner.arrays import Floats, Ints
from planner.domain.horizon import Horizon
from planner.domain.shifts import Span, UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.settings.service import ServiceSettings
from planner.solver import Program, Terms


@dataclass(frozen=True)
class CallGroup:
    """Calls that have a promise of their own: a priority class, or a zone.

    Attributes
    ----------
    calls
        Those expected in each hour of the horizon.
    terms
        The promise to plan for: its target, floors, mean and confidence.
    is_priority
        Priority classes hold each call once, and come first, most urgent first. Other groups may
        overlap them, and count in no total.
    reserve
        The free ambulances that this class leaves for more urgent ones.
    out_of_reach
        If no fleet can keep the promise asked for, the sentence that says what can be reached and
        why. ``terms`` then holds a lower promise that is worth planning for, and the plan is short.
    ceiling
        By hour, the highest share in time that is worth asking for, where travel and not the fleet
        is the limit. No hour or day is held to more.
    """

    name: str
    calls: Floats
    terms: ServiceSettings
    is_priority: bool = True
    reserve: int = 0
    out_of_reach: str = ""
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


class WeekEvaluation(Protocol):
    """What a roster achieves. The search reads only ``late`` in every round; the rest can wait."""

    @property
    def staffing(self) -> Staffing:
        """The ambulances on the road, as given."""

    @property
    def stations(self) -> Sequence[str]:
        """The station of each planned shift, in their order; empty if stations are not planned."""

    @property
    def late(self) -> Floats:
        """``[group, period]``: the share of calls not in time."""

    @property
    def minutes(self) -> Floats:
        """``[group, period]``: their mean time, by the measure that is promised."""

    @property
    def deviation(self) -> Floats:
        """By group: how the late share of ``judged_weeks`` varies, as `late_deviation` gives it."""

    @property
    def p_occupied(self) -> Floats:
        """By hour: the share of the time with no ambulance free."""

    @property
    def utilization(self) -> Floats:
        """By hour: the share of the time on the road that is spent on jobs."""

    @property
    def wait_minutes(self) -> Floats:
        """By hour: the mean wait until dispatch of all calls."""


class WeekModel(Protocol):
    """The service that one pool's shifts give in one week."""

    @property
    def groups(self) -> Sequence[CallGroup]:
        """The calls that are promised something."""

    @property
    def fewest(self) -> Ints | int:
        """The fewest on the road, in all hours or in each, whatever the service."""

    @property
    def most(self) -> int | None:
        """The most on duty at once that the stations have room for, if there is such a limit."""

    def curves(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Curves:
        """Return the estimates, corrected to pass through a ``known`` evaluation by this model.

        A ``cut_factor`` above 1 makes a cut below the known fleet look that many times milder.
        """

    def evaluate(
        self, staffing: Staffing, settled: Sequence[UnitShift], planned: Sequence[UnitShift]
    ) -> WeekEvaluation:
        """Judge the shifts that together give ``staffing``.

        The ``settled`` ones are last week's or a standing pattern's, and stay at their stations. A
        ``planned`` one that names a station had it last week, and should move only for a clear
        gain.
        """

    def constrain(
        self, program: Program, shifts: Sequence[tuple[int, Span]], settled: Sequence[UnitShift]
    ) -> Terms:
        """Add any rows of the model's own to the integer program, and return what they cost.

        ``shifts`` has the variable that counts the ambulances of each option, and its span.
        """

    def corrected(self, final: WeekEvaluation) -> "WeekModel | None":
        """Check a search's first or last roster; if need be, return a model to go on with."""

    def for_other_weeks(self) -> "ModelFactory | None":
        """Return a factory that carries this model's corrections to a season's weeks, if any."""

    def neighbours(self) -> Sequence["WeekModel"]:
        """Return the models whose reserves differ by one step, where those are left to choose."""

    def with_reserves(self, reserves: Sequence[int]) -> "WeekModel":
        """Return the model with each priority's reserve fixed, so that it has no neighbours."""


# From a week's forecast, its horizon and the periods' edges. It is sent to other processes.
ModelFactory = Callable[[Forecast, Horizon, Ints], WeekModel]

"""The planning problem: each pool's calls, and the model by which its rosters are judged."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from planner.assess import SampledCalls, assess
from planner.assess.model import ServiceModel
from planner.assess.performance import Performance
from planner.assess.stations import place_shifts
from planner.domain.notice import Notice, Severity, of_pools, of_severity
from planner.domain.run import Progress
from planner.domain.shifts import Roster, Span, UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import FittedModel
from planner.forecast import Forecast
from planner.response.model import ResponseModel
from planner.roster.pattern import JUDGED, Pattern
from planner.settings import WHOLE_FLEET, Settings
from planner.simulation.deployment import stations_of

_UNPROMISED_CALLS = 20_000  # for a figure that is only shown: a third of a point, in 0.25 seconds


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """An outlook under some settings, with nothing left to resolve. `build_problem` makes one.

    Attributes
    ----------
    settings
        Those given, with a number in place of each ``target = "current"``.
    forecasts, fitted
        By pool.
    whole
        The forecast of all pools together, if one fleet for them can be planned.
    holds_current
        Whether any target was given as ``"current"``.
    """

    settings: Settings
    forecasts: Mapping[str, Forecast]
    fitted: Mapping[str, FittedModel]
    whole: Forecast | None = None
    holds_current: bool = False

    @cached_property
    def pool_settings(self) -> dict[str, Settings]:
        return {pool: self.settings.for_pool(pool) for pool in self.forecasts}

    @cached_property
    def models(self) -> dict[str, ServiceModel]:
        return {pool: self.fitted[pool].service_model(s) for pool, s in self.pool_settings.items()}

    @property
    def week(self) -> Week:
        return next(iter(self.forecasts.values())).week

    @property
    def notices(self) -> list[Notice]:
        """What to know of the fitted models. Their assumptions matter where they are promised."""
        return of_pools(
            {
                pool: its.notices
                if self.models[pool].response
                else of_severity(its.notices, Severity.DOUBT)
                for pool, its in self.fitted.items()
            }
        )

    @property
    def allows_one_fleet(self) -> bool:
        """Whether one fleet for all pools can be judged. What is fitted holds only for a pool."""
        is_fitted = self.holds_current or any(each.response for each in self.models.values())
        return self.whole is not None and not is_fitted

    def assess(
        self,
        shifts: Sequence[UnitShift],
        reserves: Mapping[str, Sequence[int]],
        carried: Sequence[UnitShift] | None = None,
    ) -> dict[str, Performance]:
        """Judge the dated shifts of every pool. A single pool has them all, whatever they name."""
        shifts, found = self.spell_stations(shifts), dict[str, Performance]()
        progress = Progress("Rosters judged", len(self.forecasts))

        def own(some: Sequence[UnitShift], pool: str) -> tuple[UnitShift, ...]:
            return tuple(s for s in some if s.pool == pool or len(self.forecasts) == 1)

        for pool, forecast in self.forecasts.items():
            progress.update(len(found))
            before = None if carried is None else own(carried, pool)
            roster = Roster(own(shifts, pool), tuple(reserves.get(pool, ())), before)
            found[pool] = assess(roster, forecast, self.models[pool])
        return found

    def assess_pattern(
        self, pattern: Pattern, chosen: Mapping[str, Mapping[str, int]]
    ) -> dict[str, Performance]:
        """Judge a roster that is laid on each week. ``chosen`` is as for `reserves_under`."""
        problem = self.for_pattern(pattern)
        return problem.assess(self.shifts_of(pattern, self.week), problem.reserves_under(chosen))

    def assess_unpromised(self, pool: str, roster: Roster) -> Performance | None:
        """Simulate the response times of a roster that was planned for the wait until dispatch."""
        if (model := self.fitted[pool].unpromised_model(self.pool_settings[pool])) is None:
            return None
        roster = replace(roster, shifts=tuple(replace(s, station="") for s in roster.shifts))
        demand = SampledCalls(self.forecasts[pool].one_week(0), _UNPROMISED_CALLS)
        return assess(roster, demand, model)

    def reserves_under(self, chosen: Mapping[str, Mapping[str, int]]) -> dict[str, tuple[int, ...]]:
        """Return each pool's reserves: as set, or else as a plan has ``chosen`` by priority."""
        return {
            pool: self.models[pool].reserves_under(
                [chosen.get(pool, {}).get(name, 0) for name in own.classes]
            )
            for pool, own in self.pool_settings.items()
        }

    def shifts_of(self, pattern: Pattern, week: Week) -> tuple[UnitShift, ...]:
        """Lay a roster that is to be judged on a week, with its pools spelt as here."""
        return self._match_pools(pattern).on(week, self.settings, JUDGED)

    def for_pattern(self, pattern: Pattern) -> "PlanningProblem":
        """Return the problem of one fleet, if the calls are in pools and the roster is not.

        Raises
        ------
        InputError
            If the roster cannot be judged.
        """
        matched = self._match_pools(pattern)
        matched.check_types(self.settings, JUDGED)
        if matched.pools != (WHOLE_FLEET,) or len(self.forecasts) == 1:
            return self
        if not (self.whole and self.allows_one_fleet):
            raise InputError(
                f"{pattern.path} names no pools. Add a pool column: {', '.join(self.forecasts)}."
            )
        return PlanningProblem(
            self.settings, {WHOLE_FLEET: self.whole}, {WHOLE_FLEET: FittedModel()}
        )

    def spell_stations(self, shifts: Sequence[UnitShift]) -> list[UnitShift]:
        """Spell the shifts' stations as their pools' models do.

        Raises
        ------
        InputError
            If a shift names a station that the model does not have.
        """
        names, only = {}, next(iter(self.models)) if len(self.models) == 1 else None
        for key, shift in {(s.pool, s.station): s for s in shifts if s.station}.items():
            if response := self._with_stations.get(only or shift.pool):
                names[key] = response.stations[stations_of(response, [shift])[0]].name
        return [replace(s, station=names.get((s.pool, s.station), s.station)) for s in shifts]

    def place_base(self, base: Pattern) -> Pattern:
        """Give a station to each standing shift that needs one, the same in every week."""
        if not self._with_stations:
            return base
        base = base.for_pools(list(self.forecasts))
        entries = [entry for entry in base.entries if entry.pool not in self._with_stations]
        span = base.own_week if base.own_week and base.weeks > 1 else self.week.shifted(0)
        for pool, response in self._with_stations.items():
            forecast, own = self.forecasts[pool].one_week(0), base.of_pool(pool)
            shifts = self.spell_stations(own.on(span, self.settings))
            if not all(shift.station for shift in shifts):
                usual = self.spell_stations(own.standing().on(forecast.week, self.settings))
                placed = place_shifts(usual, forecast, self.models[pool])
                shifts = _copy_stations(shifts, placed, response)
            for number in range(base.weeks):
                week = span.shifted(number)
                one = Pattern.of([s for s in shifts if week.start <= s.start < week.end], week)
                entries += [replace(entry, week=number) for entry in one.entries]
        return replace(base, entries=tuple(entries), own_week=span)

    @cached_property
    def _with_stations(self) -> dict[str, ResponseModel]:
        """The response models of the pools whose stations are planned."""
        responses = {pool: model.response for pool, model in self.models.items()}
        return {pool: its for pool, its in responses.items() if its and its.stations}

    def _match_pools(self, pattern: Pattern) -> Pattern:
        """Spell a roster's pools as the log does. One that names none stays a single fleet."""
        is_one_fleet = pattern.pools == (WHOLE_FLEET,)
        return pattern.for_pools([WHOLE_FLEET] if is_one_fleet else list(self.forecasts))


def _copy_stations(
    shifts: Sequence[UnitShift], usual: Sequence[UnitShift], response: ResponseModel
) -> list[UnitShift]:
    """Give each shift without a station that of the same shift in the ``usual`` week.

    One that the usual week lacks goes to the station with the most calls for each ambulance.
    """
    stations, taken = defaultdict(list), Counter[Span]()
    for shift in usual:
        stations[shift.slot].append(shift.station)
    placed = []
    for shift in shifts:
        known = [*stations[shift.slot][taken[shift.span] :], ""]
        taken[shift.span] += 1
        placed.append(replace(shift, station=shift.station or known[0]))
    numbers = stations_of(response, placed)
    names = (response.stations[number].name for number in numbers)
    return [replace(shift, station=name) for shift, name in zip(placed, names, strict=True)]

"""One pool's review: its calls replayed by models that were fitted before them, beside the log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner.assess.model import Calibration, ServiceModel
from planner.assess.performance import Outcomes, Performance
from planner.calls import CallLog, hourly_demand
from planner.domain.notice import Notice, Severity, caution, note, of_severity
from planner.domain.shifts import Roster
from planner.domain.timeline import Week, minutes_since_1970
from planner.fitting.observed import Observed, by_hour_of_week, observe
from planner.response.model import UNTIMED, ResponseModel
from planner.response.records import records_from
from planner.response.spells import on_road_by_hour
from planner.results.agreement import Pairing, verdict_on
from planner.results.chain import logged_chain
from planner.results.review import Agreement, ClassReview, DayCalls, Measure, PlanReview, PoolReview
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.simulation.deployment import spells_of
from planner.wording.notices import all_worded

_AS_RUN = 0.15  # the hours seen are an estimate, which comes this near to a roster that was run


@dataclass(frozen=True, eq=False)
class EarlierModels:
    """What was learnt before the review's first day.

    ``handling`` is the model of the time to dispatch. ``lacks`` says why there is no ``response``.
    """

    handling: ResponseModel
    response: ResponseModel | None
    lacks: Notice | None = None


@dataclass(frozen=True, eq=False)
class ReviewedPlan:
    """One pool of a plan.

    Attributes
    ----------
    terms, promised
        By priority: what was asked, and the share in time that the plan expected.
    forecast
        The jobs expected by each hour's start, if the folder still has the plan's own.
    calibrations
        Those that it was planned with.
    """

    roster: Roster
    terms: Mapping[str, ServiceSettings]
    promised: Mapping[str, float | None]
    forecast: pd.Series | None
    calibrations: Sequence[Calibration]


class _Replay(NamedTuple):
    """A fleet's modelled times beside the logged ones, and its service as a plan counts it."""

    pairing: Pairing
    as_planned: Performance | None


@dataclass(frozen=True, eq=False)
class PoolReviewer:
    """What one pool is reviewed from. ``present`` has today's share of each class that holds it."""

    log: CallLog
    settings: Settings
    pool: str
    span: Week
    models: EarlierModels
    plan: ReviewedPlan | None
    present: Mapping[str, float]

    def review(self) -> tuple[PoolReview, list[Notice]]:
        """Return the pool's figures and its notices."""
        observed, response, service = self._observed, self.models.response, self._service
        notices = [*self._doubts, *(observed.cautions if observed else ())]
        beside, hours = self._plan_beside_log(), observed.unit_hours_seen if observed else None
        shown, compared = None, dict[str, Any]()
        fits, verdict = verdict_on([], bool(self._doubts))
        if observed:
            shown = self._replay(observed, service.measure, self.plan.roster if self.plan else None)
            judged = shown.pairing
            if (
                beside
                and beside.was_run is not None
                and not (beside.was_run and self._fits(judged))
            ):
                # A roster with the plan's hours may still have had other times or stations.
                seen = self._replay(observed, service.measure, None).pairing
                if not beside.was_run or self._fits(seen):
                    judged, beside = seen, PlanReview.model_validate(dict(beside, was_run=False))
                    planned = beside.unit_hours
                    notices.append(caution("plan_was_not_run", planned=planned, seen=hours or 0))
            compared = self._breakdowns(observed, judged)
            checks = compared["checks"] if judged.learnt_from else []
            fits, verdict = verdict_on(checks, bool(self._doubts))
        asked = (
            self.settings.with_current_targets({self.pool: self.present})
            if self.present
            else self.settings
        )
        asked = asked.for_pool(self.pool)
        review = PoolReview(
            measure=service.measure,
            clock=service.clock,
            level=response.level if response else "none",
            fits=fits,
            verdict=verdict,
            unit_hours_seen=hours,
            priorities={name: self._class(rank, shown) for rank, name in enumerate(self._terms)},
            plan=beside,
            method=all_worded(response.method if response else ()),
            cannot_tell=all_worded(self._cannot_tell()),
            chain=logged_chain(hourly_demand(self.log)[self.pool], self.span, asked, hours),
            **compared,
        )
        notices += [*_local_misfits(review), *(response.notices if response else ())]
        if _limits(self._terms) != _limits(self._own.classes):
            notices.append(note("plans_terms_used"))
        return review, notices

    @cached_property
    def _own(self) -> Settings:
        return self.settings.for_pool(self.pool)

    @cached_property
    def _terms(self) -> Mapping[str, ServiceSettings]:
        return self.plan.terms if self.plan else self._own.classes

    @property
    def _service(self) -> ServiceSettings:
        return next(iter(self._terms.values()))

    @cached_property
    def _observed(self) -> Observed | None:
        response, clock = self.models.response, self._service.clock
        return observe(self.log, self.settings, self.pool, response, self.span, clock)

    @cached_property
    def _doubts(self) -> tuple[Notice, ...]:
        of_log = self._observed.doubts if self._observed else self.log.doubts
        of_model = self.models.response.notices if self.models.response else ()
        return of_severity((*of_log, *of_model), Severity.DOUBT)

    def _replay(self, observed: Observed, measure: Measure, roster: Roster | None) -> _Replay:
        """Replay the calls on a roster, or else on the fleet that the log shows."""
        model = self.models.response if measure == "response" else self.models.handling
        logged, limits = observed.logged(measure), [t.within_minutes for t in self._terms.values()]
        has_fleet = roster is not None or observed.records.names_units
        nothing = Outcomes(logged.rows.iloc[:0])
        if model is None or not (has_fleet or (model.timed_calls and logged.calls)):
            return _Replay(Pairing(logged, nothing, limits, 0), None)
        pairing = Pairing(logged, nothing, limits, model.timed_calls, bool(self._doubts))
        if model.stations and not (roster or observed.stations):  # it stopped saying who answered
            return _Replay(pairing, None)
        judged_by = self._service_model(model)
        replay = observed.replay(judged_by, roster)
        stations = model.stations if roster or not model.stations else observed.stations
        pairing = replace(pairing, modelled=observed.like_logged(replay, measure, stations))
        if measure == "dispatch":  # a plan for the wait leaves call handling out
            replay = observed.replay(replace(judged_by, response=None), roster)
        return _Replay(pairing, replay)

    def _service_model(self, response: ResponseModel) -> ServiceModel:
        """Return the priorities' targets, calibrated as they were in the plan."""
        plain = ServiceModel.of(self._own)
        known = {each.name: each for each in self.plan.calibrations} if self.plan else {}
        targets = [
            replace(target, terms=terms, calibration=known.get(name, target.calibration))
            for target, (name, terms) in zip(plain.targets, self._terms.items(), strict=True)
        ]
        return replace(plain, targets=tuple(targets), response=response)

    def _fits(self, pairing: Pairing) -> bool:
        return verdict_on(pairing.checks(list(self._terms)))[0] is not False

    def _breakdowns(self, observed: Observed, pairing: Pairing) -> dict[str, Any]:
        """Return those fields of `PoolReview` that need calls to compare."""
        measure, has_units = self._service.measure, observed.unit_hours_seen is not None
        curves = [pairing.curve(measure)] if pairing.logged.calls else []
        if measure == "dispatch" and self.models.response and observed.logged("response").calls:
            curves.append(self._replay(observed, "response", None).pairing.curve("response"))
        on_road = by_hour_of_week(observed.on_road.sum(axis=0), observed.hours) if has_units else ()
        return {
            "checks": pairing.checks(list(self._terms)),
            "curves": curves,
            "by_hour": pairing.by_hour(),
            "by_station": pairing.by_station(observed) if measure == "response" else (),
            "by_busy": pairing.by_busy() if has_units else (),
            "on_road": on_road,
        }

    def _class(self, rank: int, replay: _Replay | None) -> ClassReview:
        name, service = list(self._terms.items())[rank]
        agreement, as_planned = Agreement.untold(name), np.nan
        medians = means = [np.nan, np.nan]
        if replay:
            pairing = replay.pairing
            agreement = pairing.of_class(rank, name)
            both = pairing.logged.of_class(rank), pairing.modelled.of_class(rank)
            medians = [round(each.quantile(0.5), 2) for each in both]
            means = [round(each.mean_minutes, 2) for each in both]
            if replay.as_planned:
                as_planned = round(replay.as_planned.priorities[rank].los, 6)
        return ClassReview(
            **dict(agreement),
            calls=self._calls_by_class[rank],
            within_minutes=service.within_minutes,
            target=service.target,
            observed_median_minutes=medians[0],
            modelled_median_minutes=medians[1],
            mean_minutes=service.mean_minutes,
            observed_mean_minutes=means[0],
            modelled_mean_minutes=means[1],
            as_planned_los=as_planned,
            promised_los=self.plan.promised[name] if self.plan else None,
            present_los=self.present.get(name),
        )

    @cached_property
    def _jobs(self) -> pd.DataFrame:
        return self.log.jobs[self.log.jobs["pool"] == self.pool]

    @cached_property
    def _calls_by_class(self) -> list[int]:
        """Each class's calls in the span. Of a table of counts, they are its jobs."""
        if self._observed:
            ranks, counts = self._observed.calls_in_span["rank"], None
        else:
            jobs = self._jobs[self._jobs["time"].between(self.span.start, self.span.end, "left")]
            ranks, counts = records_from(jobs, self._own).jobs["rank"], jobs["count"]
        return [round(count) for count in np.bincount(ranks, counts, len(self._terms))]

    def _plan_beside_log(self) -> PlanReview | None:
        """Return the planned hours and jobs, beside those of the log."""
        if self.plan is None:
            return None
        coverage = self.log.coverage
        hours = coverage.hours[coverage.observed].intersection(self.span.hour_starts())
        on_road = on_road_by_hour(spells_of(None, self.plan.roster.shifts), hours)
        planned = 168 * on_road.mean()
        seen = self._observed.unit_hours_seen if self._observed else None
        return PlanReview(
            unit_hours=round(planned, 1),
            was_run=None if seen is None else bool(abs(seen - planned) <= _AS_RUN * planned),
            on_road=by_hour_of_week(on_road, hours),
            days=() if self.plan.forecast is None else self._days(self.plan.forecast, hours),
        )

    def _days(self, forecast: pd.Series, hours: pd.DatetimeIndex) -> tuple[DayCalls, ...]:
        starts = minutes_since_1970(hours)
        edges = np.searchsorted(minutes_since_1970(self._jobs["time"]), [starts, starts + 60])
        up_to = np.append(0, self._jobs["count"].cumsum())
        by_hour = pd.DataFrame(
            {"expected": forecast.reindex(hours), "came": up_to[edges[1]] - up_to[edges[0]]}
        )
        return tuple(
            DayCalls(day=day, expected=round(expected, 1), came=round(came))
            for day, expected, came in by_hour.groupby(hours.date).sum().itertuples(name=None)
        )

    def _cannot_tell(self) -> Iterator[Notice]:
        if (observed := self._observed) is None:
            yield note("untold_service", is_counts=self.log.is_counts)
            return
        records, measure = observed.records, self._service.measure
        if not records.has("scene_minutes"):
            yield note("untold_arrivals")
        elif self.models.response is None and self.models.lacks:
            yield self.models.lacks
        if measure == "dispatch" and not records.has("dispatch_minutes"):
            yield note("untold_waits")
        elif measure == "dispatch" and not self.models.handling.timed_calls:
            yield note("untold_handling")
        if not records.names_units:
            yield note("untold_fleet", has_units=bool(records.doubts), has_plan=bool(self.plan))
        if not records.has("service_minutes"):
            yield note("untold_lengths")
        untimed = sum(each.timed_share < UNTIMED for each in observed.stations)
        if measure == "response" and untimed:
            yield note("untold_stations", untimed=untimed, stations=len(observed.stations))


def _limits(terms: Mapping[str, ServiceSettings]) -> list[tuple[str, str, float]]:
    return [(each.measure, each.clock, each.within_minutes) for each in terms.values()]


def _local_misfits(review: PoolReview) -> Iterator[Notice]:
    breakdowns: dict[str, Sequence[Agreement]] = {
        "busy": review.by_busy,
        "station": review.by_station,
        "hour": review.by_hour,
    }
    for by, parts in breakdowns.items():
        for is_hopeful in (True, False):
            misfits = [
                p.label for p in parts if p.fits is False and ((p.gap or 0) > 0) == is_hopeful
            ]
            if misfits:
                yield caution("local_misfit", by=by, is_hopeful=is_hopeful, parts=misfits)

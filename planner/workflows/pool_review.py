"""Reviews one pool: fits on the earlier calls, replays the later ones, and compares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner.calls import CallLog
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.fitting.fit import NoResponseModel, dispatch_model, require_response
from planner.fitting.observed import Observed, by_hour_of_week, observe
from planner.fitting.plausibility import checked_records
from planner.response.model import UNTIMED, ResponseModel
from planner.response.records import records_from
from planner.results.agreement import Pairing, verdict_on
from planner.results.review import Agreement, ClassReview, Measure, PlanReview, PoolReview
from planner.settings import Settings
from planner.settings.service import ClockStart, ServiceSettings
from planner.wording import listed, whole
from planner.workflows.reviewed_plan import ReviewedPlan


@dataclass(frozen=True, eq=False)
class _Models:
    """What was learnt before the review's first day. ``lacks`` says why there is no response."""

    dispatch: ResponseModel
    response: ResponseModel | None
    lacks: str = ""

    def of(self, measure: Measure) -> ResponseModel | None:
        return self.response if measure == "response" else self.dispatch


def review_pool(
    log: CallLog, settings: Settings, pool: str, span: Week, plan: ReviewedPlan | None
) -> tuple[PoolReview, list[str], tuple[str, ...]]:
    """Return the review of one pool over ``span``, its warnings, and its doubts."""
    own = settings.for_pool(pool)
    terms = plan.terms(pool, own.classes) if plan else own.classes
    service, limits = next(iter(terms.values())), [each.within_minutes for each in terms.values()]
    models = _learnt_before(log, settings, pool, span, plan, service.clock)
    observed = observe(log, settings, pool, models.response, span, service.clock)
    doubts = (
        *(observed.doubts if observed else log.account.implausible),
        *(models.response.doubts if models.response else ()),
    )
    beside = plan.beside(log, pool, observed) if plan else None
    promised = [plan.promised(pool, name) if plan else None for name in terms]
    calls = _call_counts(log, own, pool, span, observed)
    review = PoolReview(
        measure=service.measure,
        clock=service.clock,
        level=models.response.level if models.response else "none",
        fits=None,
        verdict=verdict_on([], bool(doubts))[1],
        unit_hours_seen=observed.unit_hours_seen if observed else None,
        priorities=_classes(terms, promised, calls, None),
        plan=beside,
        method=models.response.method if models.response else (),
        cannot_tell=_cannot_tell(log, observed, models, service.measure, plan is not None),
    )
    warnings = [*(models.response.warnings if models.response else ())]
    if _promises(terms) != _promises(own.classes):
        warnings.append("The plan's measure and time limits are used, and not the settings' own.")
    if observed is None:
        return review, warnings, doubts

    def pairing(measure: Measure, shifts: Sequence[UnitShift] | None) -> Pairing:
        reserves = [each.reserve or 0 for each in own.priority]
        if plan and shifts is not None:
            reserves = plan.reserves(pool)
        model, logged = models.of(measure), observed.logged(measure)
        has_fleet = shifts is not None or observed.records.names_units
        if model is None or not (has_fleet or (model.timed_calls and len(logged.calls))):
            return Pairing(logged, observed.nothing(), limits, 0)
        modelled = observed.modelled(model, measure, reserves, shifts)
        return Pairing(logged, modelled, limits, model.timed_calls, bool(doubts))

    shown = judged = pairing(service.measure, plan.shifts_of(pool) if plan else None)
    if beside and beside.was_run is not None and not (beside.was_run and _fits(shown, terms)):
        # A roster with the plan's hours may still have had other times or stations.
        seen = pairing(service.measure, None)
        if not beside.was_run or _fits(seen, terms):
            judged, beside = seen, beside.model_copy(update={"was_run": False})
            warnings.insert(0, _not_run(beside, observed))
    checks = judged.checks(list(terms))
    fits, verdict = verdict_on(checks if judged.learnt_from else [], bool(doubts))
    curves = [judged.curve(service.measure)] if len(judged.logged.calls) else []
    if service.measure == "dispatch" and models.response and len(observed.logged("response").calls):
        curves.append(pairing("response", None).curve("response"))
    has_units, by_station = observed.unit_hours_seen is not None, service.measure == "response"
    review = review.model_copy(
        update={
            "fits": fits,
            "verdict": verdict,
            "plan": beside,
            "priorities": _classes(terms, promised, calls, shown),
            "checks": checks,
            "curves": tuple(curves),
            "by_hour": judged.by_hour(),
            "by_station": judged.by_station(observed) if by_station else (),
            "by_busy": judged.by_busy() if has_units else (),
            "on_road": _on_road(observed) if has_units else (),
        }
    )
    return review, [*observed.cautions, *_local_misfits(review), *warnings], doubts


def _learnt_before(
    log: CallLog,
    settings: Settings,
    pool: str,
    span: Week,
    plan: ReviewedPlan | None,
    clock: ClockStart,
) -> _Models:
    """Fit on the calls before the span. Without enough of those, a plan's own model serves."""
    stored = plan.models.get(pool) if plan else None
    stored = stored if stored and stored.clock == clock else None
    if log.first >= span.start:
        nothing = records_from(log.jobs.iloc[:0], settings.for_pool(pool))
        return _Models(dispatch_model(nothing), stored, "the log has no earlier calls")
    earlier = log.before(span.start)
    dispatch = dispatch_model(checked_records(earlier, settings, pool))
    try:
        fitted = require_response(earlier, settings, pool, clock)
    except NoResponseModel as error:
        return _Models(dispatch, stored, f"before these days, {error.reason}")
    return _Models(
        dispatch, stored if stored and stored.timed_calls > fitted.timed_calls else fitted
    )


def _call_counts(
    log: CallLog, settings: Settings, pool: str, span: Week, observed: Observed | None
) -> list[int]:
    """Return each class's calls in the span. Of a table of counts, they are its jobs."""
    if observed is not None:
        ranks, counts = observed.calls_in_span["rank"], None
    else:
        jobs = log.jobs[log.jobs["pool"] == pool]
        jobs = jobs[(jobs["time"] >= span.start) & (jobs["time"] < span.end)]
        ranks, counts = records_from(jobs, settings).jobs["rank"], jobs["count"]
    return [round(count) for count in np.bincount(ranks, counts, len(settings.classes))]


def _fits(pairing: Pairing, terms: Mapping[str, ServiceSettings]) -> bool:
    return verdict_on(pairing.checks(list(terms)))[0] is not False


def _promises(terms: Mapping[str, ServiceSettings]) -> list[tuple[str, str, float]]:
    return [(each.measure, each.clock, each.within_minutes) for each in terms.values()]


def _classes(
    terms: Mapping[str, ServiceSettings],
    promised: Sequence[float | None],
    calls: Sequence[int],
    pairing: Pairing | None,
) -> dict[str, ClassReview]:
    classes = {}
    for rank, (name, service) in enumerate(terms.items()):
        agreement, as_planned = Agreement.untold(name), np.nan
        medians = means = [np.nan, np.nan]
        if pairing:
            agreement = pairing.of_class(rank, name)
            logged, modelled = pairing.logged.of(rank), pairing.modelled.of(rank)
            medians = [round(times.quantile(0.5), 2) for times in (logged, modelled)]
            means = [round(times.mean(), 2) for times in (logged, modelled)]
            counted = modelled.of_all_calls("wait" if service.measure == "dispatch" else "minutes")
            as_planned = round(counted.share(service.within_minutes), 6)
        classes[name] = ClassReview(
            **dict(agreement),
            calls=calls[rank],
            within_minutes=service.within_minutes,
            target=service.target,
            observed_median_minutes=medians[0],
            modelled_median_minutes=medians[1],
            mean_minutes=service.mean_minutes,
            observed_mean_minutes=means[0],
            modelled_mean_minutes=means[1],
            as_planned_los=as_planned,
            promised_los=promised[rank],
        )
    return classes


def _on_road(observed: Observed) -> tuple[float | None, ...]:
    means = by_hour_of_week(observed.on_road.sum(axis=0), observed.hours)
    return tuple(None if np.isnan(mean) else mean for mean in means)


def _not_run(plan: PlanReview, observed: Observed) -> str:
    return (
        f"The plan, with {whole(plan.unit_hours)} unit-hours a week on the road, does not seem to "
        f"be the roster that ran, which had about {whole(observed.unit_hours_seen or 0)}. The "
        "modelled service is what the plan would have given. Whether the model fits is judged on "
        "the fleet that the log shows."
    )


def _local_misfits(review: PoolReview) -> list[str]:
    kinds: dict[str, Sequence[Agreement]] = {
        "when this much of the fleet was busy": review.by_busy,
        "at these stations": review.by_station,
        "in the hours from": review.by_hour,
    }
    told = []
    for where, parts in kinds.items():
        for sign, how in ((1, "hopeful"), (-1, "gloomy")):
            if labels := [p.label for p in parts if p.fits is False and sign * (p.gap or 0) > 0]:
                told.append(f"The model is too {how} {where}: {listed(labels)}.")
    return told


def _cannot_tell(
    log: CallLog, observed: Observed | None, models: _Models, measure: Measure, has_plan: bool
) -> tuple[str, ...]:
    if observed is None:
        why = "the input holds only counts" if log.is_counts else "no call came in these days"
        return (f"The service given: {why}.",)
    records, told = observed.records, []
    if not records.has("scene_minutes"):
        told.append("How soon ambulances reached the scene: it has no on-scene times.")
    elif models.response is None:
        told.append(f"What response times to expect: {models.lacks}.")
    if measure == "dispatch" and not records.has("dispatch_minutes"):
        told.append(
            "How long calls waited: it has no time of dispatch apart from that of the call. Any "
            "modelled share is of the wait for a free ambulance alone."
        )
    elif measure == "dispatch" and not models.dispatch.timed_calls:
        told.append(
            "How much of the time to dispatch is call handling: there are too few earlier calls. "
            "The modelled share leaves it out, and the logged one does not."
        )
    if not records.names_units:
        instead = "" if has_plan else " The replay assumes the fewest that would seldom run out."
        why = "its units cannot show that" if records.doubts else "it names no units"
        told.append(f"How many ambulances were on the road: {why}.{instead}")
    if not records.has("service_minutes"):
        told.append("How long jobs took: they are drawn around service.minutes, or else an hour.")
    untimed = [each for each in observed.stations if each.timed_share < UNTIMED]
    if measure == "response" and untimed:
        told.append(
            f"The service of {len(untimed)} of the {len(observed.stations)} stations, which log "
            "no times. Logged and modelled shares are both of the calls that the others answered."
        )
    return tuple(told)

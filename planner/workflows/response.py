"""The response time at the scene in a plan: its models of service, and what the plan says of it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from planner.assess.dispatch import dispatch_model
from planner.assess.model import ServiceModel
from planner.assess.response import ResponseEvaluation, response_service
from planner.assess.simulated import check_roster
from planner.assess.week_model import ModelFactory
from planner.calls import CallLog
from planner.domain.horizon import Horizon
from planner.domain.notice import Severity, as_notice, ranked
from planner.domain.shifts import Span, UnitShift
from planner.fitting.calibration import calibrate
from planner.fitting.fit import fit_response
from planner.fitting.fitted import FittedModel
from planner.fitting.observed import current_service, observe
from planner.forecast import Forecast
from planner.response.model import ResponseModel
from planner.results import scene
from planner.results.plan import PlanResult
from planner.results.response import ResponseFigures
from planner.results.terms import labelled
from planner.roster.fleet import FleetRoster
from planner.roster.pattern import Pattern
from planner.roster.station_limits import breaches
from planner.settings import WHOLE_FLEET, Settings
from planner.simulation.rosters import stations_of
from planner.workflows.outlook import to_bytes

_GLANCE_CALLS = 20_000  # for a figure that is not promised: a third of a point, in a quarter second
_USUAL_LIMIT = 10  # minutes; for a slower service, its median to the nearest five


def models_of(
    settings: Settings, learnt: Mapping[str, FittedModel], pools: Collection[str]
) -> dict[str, ModelFactory]:
    """Return each pool's model of service, by its measure."""
    views = {pool: settings.for_pool(pool) for pool in pools}
    return {
        pool: partial(response_service, learnt[pool].promises(own))
        if own.service.measure == "response"
        else dispatch_model(own)
        for pool, own in views.items()
    }


def at_known_stations(
    shifts: Sequence[UnitShift], learnt: Mapping[str, FittedModel]
) -> list[UnitShift]:
    """Spell the shifts' stations as their pools' models do.

    Raises
    ------
    InputError
        If a shift names a station that the model does not have.
    """
    names = {}
    for shift in {(shift.pool, shift.station): shift for shift in shifts if shift.station}.values():
        is_only = shift.pool == WHOLE_FLEET and len(learnt) == 1  # the roster names no pools
        own = learnt.get(shift.pool) or (next(iter(learnt.values())) if is_only else None)
        if own and own.fitted and own.fitted.stations:
            station = own.fitted.stations[stations_of(own.fitted, [shift])[0]]
            names[shift.pool, shift.station] = station.name
    return [replace(s, station=names.get((s.pool, s.station), s.station)) for s in shifts]


def base_at_stations(
    base: Pattern,
    forecasts: Mapping[str, Forecast],
    settings: Settings,
    learnt: Mapping[str, FittedModel],
) -> Pattern:
    """Give a station to each standing shift that needs one, the same in every week."""
    pools = [pool for pool, its in learnt.items() if its.fitted and its.fitted.stations]
    if not pools:
        return base
    base = base.for_pools(list(forecasts))
    entries, span = [e for e in base.entries if e.pool not in pools], base.own_week
    for pool in pools:
        forecast, own = forecasts[pool].one_week(0), base.of_pool(pool)
        span = span if span and base.weeks > 1 else forecast.week
        shifts = at_known_stations(own.on(span, settings), learnt)
        if not all(shift.station for shift in shifts):
            promises = learnt[pool].promises(settings.for_pool(pool))
            usual = at_known_stations(own.standing().on(forecast.week, settings), learnt)
            shifts = _like(shifts, _placed(usual, promises, forecast), promises)
        for number in range(base.weeks):
            week = span.shifted(number)
            one = Pattern.of([s for s in shifts if week.start <= s.start < week.end], week)
            entries += [replace(entry, week=number) for entry in one.entries]
    return replace(base, entries=tuple(entries), own_week=span)


def with_response(
    plan: PlanResult, roster: FleetRoster, learnt: Mapping[str, FittedModel]
) -> PlanResult:
    """Add the simulation, the map and any broken limits of the pools planned for response time."""
    figures, broken = {}, {pool.pool: list[str]() for pool in roster.pools}
    notes, alerts = dict(broken), dict(broken)
    for pool in roster.pools:
        if isinstance(final := pool.evaluation, ResponseEvaluation):
            model, shifts = final.model, final.times.shifts
            horizon, fitted = model.evaluator.horizon, model.promises.fitted
            best = [model.reach(number).best_share for number in range(len(model.groups))]
            figures[pool.pool] = scene.response_figures(
                model.promises, final.check, shifts, horizon.week, best
            )
            broken[pool.pool] = breaches(shifts, fitted.stations, horizon)
            notes[pool.pool] = list(fitted.warnings)
            alerts[pool.pool] = scene.uncounted_wait(fitted.clock, final.check)
    plan = _with_figures(replace(plan, learnt=to_bytes(learnt)), figures)
    if told := labelled(broken):
        short = {
            name: its.model_copy(update={"status": "short"}) if broken[name] else its
            for name, its in plan.figures.pools.items()
        }
        shortfalls = ranked(
            (*plan.figures.notices, *(as_notice(t, Severity.SHORTFALL) for t in told))
        )
        plan = plan.with_figures(
            status="short", shifts_status="short", notices=shortfalls, pools=short
        )
    return plan.with_warnings(labelled(notes), labelled(alerts))


def beside_the_log(
    plan: PlanResult,
    log: CallLog | None,
    forecasts: Mapping[str, Forecast],
    settings: Settings,
    learnt: Mapping[str, FittedModel],
) -> PlanResult:
    """Compare a plan with the hours and the response times that the log shows lately.

    A pool that was planned for the wait until dispatch gets the response times to expect. Without
    the ``log``, only the hours that were ``learnt`` from it are compared. Whatever defies common
    sense comes before every other alert.
    """
    learnt = {pool: its for pool, its in learnt.items() if pool in forecasts}
    figures, alerts, doubts = {}, {}, {pool: list[str]() for pool in plan.figures.pools}
    for pool, its in plan.figures.pools.items():
        response = its.response
        if log is not None and response is None:
            shifts = [shift for shift in plan.shifts if shift.pool == pool]
            reserves = [each.reserve for each in its.priorities.values()]
            fitted = fit_response(log, settings, pool)
            observed = observe(log, settings, pool, fitted)
            if observed:
                learnt.setdefault(
                    pool, FittedModel(None, (), observed.unit_hours_seen, observed.doubts)
                )
            if fitted and observed and len(observed.logged("response").calls):
                response = _expected(fitted, shifts, reserves, log, forecasts[pool], settings)
                doubts[pool] += fitted.doubts
        doubts[pool] += learnt[pool].doubts if pool in learnt else ()
        hours = learnt[pool].unit_hours_seen if pool in learnt else None
        alerts[pool] = scene.far_below(
            its.unit_hours * 7 / plan.week.days, hours, bool(its.response)
        )
        if response:
            figures[pool] = response
            alerts[pool] += scene.slower(response)
    seen = [its.unit_hours_seen for its in learnt.values() if its.unit_hours_seen is not None]
    if len(seen) == len(forecasts):
        plan = plan.with_figures(unit_hours_seen=round(sum(seen), 1))
    plan = _with_figures(replace(plan, learnt=to_bytes(learnt)), figures)
    misread = log.account.implausible if log else ()
    first = [as_notice(text, Severity.DOUBT) for text in (*misread, *labelled(doubts))]
    return plan.with_warnings(first, labelled(alerts))


def _expected(
    fitted: ResponseModel,
    shifts: Sequence[UnitShift],
    reserves: Sequence[int],
    log: CallLog,
    forecast: Forecast,
    settings: Settings,
) -> ResponseFigures:
    """Return the response times to expect of a plan for the wait until dispatch."""
    pool = forecast.pool
    own = settings.for_pool(pool)
    service = own.service.model_copy(update={"measure": "response"})
    own = own.model_copy(update={"service": service, "pool": ()})
    lately, promises, groups = (
        current_service(log, own, pool, fitted),
        ServiceModel.of(fitted, own),
        [],
    )
    for each in promises.groups:
        median = lately.logged.of(each.rank).calls["minutes"].median()
        limit = 5 * round(median / 5) if median > _USUAL_LIMIT else _USUAL_LIMIT
        seen = calibrate(lately, each.name, limit, each.rank, None, holds_current=True)
        terms = each.terms.model_copy(update={"within_minutes": limit})
        groups.append(replace(each, terms=terms, calibration=seen))
    promises, first = replace(promises, targets=groups), forecast.one_week(0)
    shifts = [replace(shift, station="") for shift in shifts]
    check = check_roster(promises, first, shifts, reserves, _GLANCE_CALLS)
    return scene.response_figures(promises, check, shifts, first.week)


def _placed(
    shifts: Sequence[UnitShift], promises: ServiceModel, forecast: Forecast
) -> Sequence[UnitShift]:
    """Return a week's shifts, with those that have no station at the best."""
    horizon = Horizon(forecast.week)
    staffing = horizon.on_road(shifts)
    model = response_service(promises, forecast, horizon, staffing.edges)
    return model.evaluate(staffing, shifts, ()).times.shifts


def _like(
    shifts: Sequence[UnitShift], usual: Sequence[UnitShift], promises: ServiceModel
) -> list[UnitShift]:
    """Give shifts the stations of their like in the ``usual`` week, and deal out any others."""
    stations, taken = defaultdict(list), Counter[Span]()
    for shift in usual:
        stations[shift.slot].append(shift.station)
    placed = []
    for shift in shifts:
        known = [*stations[shift.slot][taken[shift.span] :], ""]
        taken[shift.span] += 1
        placed.append(replace(shift, station=shift.station or known[0]))
    numbers = stations_of(promises.fitted, placed)
    names = (promises.fitted.stations[number].name for number in numbers)
    return [replace(shift, station=name) for shift, name in zip(placed, names, strict=True)]


def _with_figures(plan: PlanResult, figures: Mapping[str, ResponseFigures]) -> PlanResult:
    pools = {
        name: its.model_copy(update={"response": figures[name]}) if name in figures else its
        for name, its in plan.figures.pools.items()
    }
    return plan.with_figures(pools=pools)

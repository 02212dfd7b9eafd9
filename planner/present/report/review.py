"""``review.html``: gathers what the page shows of a review."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from planner.domain.timeline import Week
from planner.fitting.observed import LATELY_WEEKS
from planner.present import words
from planner.present.report.charts import Chart, Series, Tick, chart, day_ticks, placed, share_chart
from planner.present.report.rendering import render
from planner.results.review import Agreement, Curve, PlanReview, PoolReview, ReviewFigures
from planner.wording import CLOCK_STARTS, counted, whole

_CURVE_STEPS, _MOST_DOTS = (1, 2, 6, 12, 30), 90  # minutes from dot to dot, so that they stay apart


@dataclass(frozen=True)
class ReviewView:
    """One pool's part of the page. A chart is None where there is nothing to draw."""

    name: str
    facts: PoolReview
    curves: list[Chart]
    hours: Chart | None
    fleet: Chart | None
    calls: Chart | None


def review_page(figures: ReviewFigures) -> bytes:
    span = Week(figures.period.first_day, None, figures.period.days)
    pools = [
        ReviewView(
            name,
            pool,
            [_curve_chart(curve, pool) for curve in pool.curves],
            _hour_chart(pool) if any(hour.timed_calls for hour in pool.by_hour) else None,
            _fleet_chart(pool) if pool.on_road or pool.plan else None,
            _calls_chart(pool.plan, span) if pool.plan and pool.plan.days else None,
        )
        for name, pool in figures.pools.items()
    ]
    return render(
        "review.html",
        "",
        dates=words.dates_of(span),
        pools=pools,
        notices=figures.notices,
        facts=figures,
        chains={name: pool.chain for name, pool in figures.pools.items() if pool.chain},
        gap=_gap,
        LATELY_WEEKS=LATELY_WEEKS,
    )


def _gap(agreement: Agreement) -> str:
    if agreement.gap is None:
        return words.NOTHING
    return f"{100 * agreement.gap:+.1f}".replace("-", "\N{MINUS SIGN}")


def _numbers(values: Sequence[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]


def _both(observed: Sequence[float | None], modelled: Sequence[float | None]) -> list[Series]:
    return [
        Series("Modelled", "line", "main", _numbers(modelled)),
        Series("Logged", "dots", "ink large", _numbers(observed)),
    ]


def _curve_chart(curve: Curve, pool: PoolReview) -> Chart:
    step = next((s for s in _CURVE_STEPS if len(curve.observed) <= s * _MOST_DOTS), 60)
    observed, modelled = (shares[step - 1 :: step] for shares in (curve.observed, curve.modelled))
    count, stride = len(observed), 5 * math.ceil(len(observed) / 40)
    ticks = [
        Tick(
            *placed(dot - 0.5, min(stride, count - dot + 0.5), count), f"{step * dot}", "min", True
        )
        for dot in range(stride, count - 1, stride)
    ]
    tips = [
        f"Within {step * dot} min\nLogged: {words.service(seen)}\nModelled: {words.service(said)}"
        for dot, (seen, said) in enumerate(zip(observed, modelled, strict=True), 1)
    ]
    title = "Calls dispatched within so many minutes of the call"
    if curve.measure == "response":
        title = f"Calls reached within so many minutes of {CLOCK_STARTS[pool.clock]}"
    series = _both(observed, modelled)
    return chart(title, series, ticks, tips, show=words.target, least_step=0.01)


def _hour_chart(pool: PoolReview) -> Chart:
    hours = pool.by_hour
    series = _both([hour.observed_los for hour in hours], [hour.modelled_los for hour in hours])
    ticks = [Tick(*placed(hour, 3, 24), f"{hour:02}:00", "", True) for hour in range(0, 24, 3)]
    tips = [
        f"{hour.label}\nLogged: {words.service(hour.observed_los)} of "
        f"{counted(hour.timed_calls, 'call')}\nModelled: {words.service(hour.modelled_los)}"
        for hour in hours
    ]
    title = f"Calls {pool.reached} in time, by hour of the day"
    return share_chart(title, series, ticks, tips, least_step=0.02)


def _fleet_chart(pool: PoolReview) -> Chart:
    seen = _numbers(pool.on_road or [None] * 168)
    planned = _numbers(pool.plan.on_road if pool.plan else [None] * 168)
    series = [
        Series("Seen in the log", "band", "fill", seen),
        Series("Planned", "steps", "ink", planned),
    ]
    ticks = [Tick(*placed(day, 1, 7), name) for day, name in enumerate(words.WEEKDAYS)]
    tips = []
    for hour, counts in enumerate(zip(seen, planned, strict=True)):
        named = zip(("Seen", "Planned"), counts, strict=True)
        told = [f"{name}: {count:.1f}" for name, count in named if not math.isnan(count)]
        tips.append("\n".join([f"{words.WEEKDAYS[hour // 24]} {hour % 24:02}:00", *told]))
    return chart("Ambulances on the road, by hour of the week", series, ticks, tips)


def _calls_chart(plan: PlanReview, span: Week) -> Chart:
    by_date = {day.day: day for day in plan.days}
    days = [by_date.get(span.day(number)) for number in range(span.days)]
    series = [
        Series("Came", "bars", "past", [day.came if day else math.nan for day in days]),
        Series("Forecast", "dots", "main large", [d.expected if d else math.nan for d in days]),
    ]
    tips = [
        f"{words.date(day.day)}\nCame: {whole(day.came)}\nForecast: {whole(day.expected)}"
        if day
        else "Not in the log"
        for day in days
    ]
    return chart("Jobs a day", series, day_ticks(span), tips)

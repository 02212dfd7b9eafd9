"""The section of ``report.html`` that leads from T_C through M and the shifts to C mu rho."""

import math
from dataclasses import dataclass

import pandas as pd

from planner.domain.timeline import Week
from planner.present import words
from planner.present.duties import weeks_of
from planner.present.report.charts import Chart, Series, chart, day_ticks
from planner.results.chain import ChainFigures, chain_hours, plan_chains
from planner.results.figures import PoolFigures
from planner.results.plan import PlanResult
from planner.wording import figure

_BY_RULE = {
    "ambulances_los": ("M by the level-of-service rule", "ink thick"),
    "ambulances_critical": ("M by the critical-time rule", "critical"),
}
_BY_OWN_RULE = {"ambulances_stationary": ("M by the plan's rule", "ink")}
_OFF_SCALE = 10  # times the mean T_C: so quiet an hour would flatten the busy ones in the chart


@dataclass(frozen=True)
class ChainView:
    """One pool's part of the section. A plain cover has no ``figures``, and no M.

    Attributes
    ----------
    weeks
        The dates and the charts of each seven days.
    hours_under, hours_over
        How many hours have fewer on duty, and more, than M by the plan's own rule.
    """

    figures: ChainFigures | None
    weeks: list[tuple[str, list[Chart]]]
    hours_under: int
    hours_over: int
    has_pauses: bool


def chain_views(plan: PlanResult) -> dict[str, ChainView]:
    chains, views = plan_chains(plan), {}
    for name, hours in chain_hours(plan).items():
        pool, spare = plan.figures.pools[name], hours.on_duty - hours.ambulances_stationary
        views[name] = ChainView(
            chains.get(name),
            [(words.dates_of(week), _charts(hours, week, pool)) for week in weeks_of(plan.week)],
            hours_under=int((spare < 0).sum()),
            hours_over=int((spare > 0).sum()),
            has_pauses=any(shift.off_road for shift in plan.shifts if shift.pool == name),
        )
    return views


def is_weekly(pool: PoolFigures) -> bool:
    """Say whether a pool must reach a level of service over the week, rather than in each hour."""
    service = pool.service
    if service is None or service.rule not in ("los", "both"):
        return False
    return (service.promise, service.method) == ("week", "dynamic")


def _charts(hours: pd.DataFrame, week: Week, pool: PoolFigures) -> list[Chart]:
    """Draw T_C, if the calls are known, and the ambulances of the ``hours`` in ``week``."""
    hours = hours[hours.start.between(week.start, week.end, inclusive="left")]
    hours = hours.assign(tc_minutes=60 / hours.calls)
    # An earlier release stored only one M, which under two rules together is that of neither.
    rules = _BY_RULE if hours[list(_BY_RULE)].notna().any(axis=None) else _BY_OWN_RULE
    ticks, tips = day_ticks(week), _tips(hours, week, pool, rules)
    short = hours.ambulances.where(hours.shortfall > 0)
    series = [
        Series("On duty", "band", "fill", hours.on_duty),
        Series("Short", "band", "alert", short, hours.on_duty),
    ]
    if pool.service is None:
        series.append(Series("Required", "steps", "ink", hours.ambulances))
    elif pool.service.method == "dynamic" and (hours.on_duty > hours.ambulances).any():
        # Otherwise it would only repeat M, or on duty, as it does under a weekly promise.
        series.append(Series("Required by this plan", "steps", "main dashed", hours.ambulances))
    series += [Series(label, "steps", look, hours[key]) for key, (label, look) in rules.items()]
    ambulances = chart("Ambulances", series, ticks, tips)
    if not hours.calls.any():
        return [ambulances]

    fits = hours.tc_minutes <= _OFF_SCALE * 60 / hours.calls.mean()
    title = "Minutes between calls"
    if not fits.all():
        title += ", without the quietest hours"
    between = Series("", "steps", "main", hours.tc_minutes.where(fits))
    return [chart(title, [between], ticks, tips), ambulances]


def _tips(
    hours: pd.DataFrame, week: Week, pool: PoolFigures, rules: dict[str, tuple[str, str]]
) -> list[str]:
    """Return the whole chain of each hour."""
    tips = []
    for name, hour in zip(words.hour_names(week), hours.to_dict("records"), strict=True):
        lines = [name]
        if not math.isnan(hour["calls"]):
            lines.append(f"Between calls: {words.between_calls(hour['tc_minutes'])}")
        known = ((label, hour[key]) for key, (label, _) in rules.items() if pd.notna(hour[key]))
        lines += [f"{label}: {ambulances:.0f}" for label, ambulances in known]
        if hour["shortfall"] or not is_weekly(pool):
            lines.append(f"Required: {hour['ambulances']}")
        lines.append(f"On duty: {hour['on_duty']}")
        if pool.cost.attentions and hour["on_duty"]:
            each = figure(hour["attention_cost"] / hour["on_duty"])
            lines.append(f"Cost of attending calls, for each of them: {each}")
        if hour["shortfall"]:
            lines.append(f"Short by {hour['shortfall']}: {hour['cause']}")
        tips.append("\n".join(lines))
    return tips

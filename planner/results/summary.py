"""A plan in a few lines for a manager."""

from collections.abc import Iterator

from planner.results.plan import PlanResult
from planner.results.sentences import proof_in_words
from planner.wording import LOS_MEANS, bulleted, figure, money, percent


def plan_summary(plan: PlanResult) -> str:
    """Return what the commands print of a plan."""
    week = plan.week
    lines = [f"Plan for {week.first_day:%a %d %b} to {week.day(week.days - 1):%a %d %b %Y}"]
    lines += [f"  {label:<16}{text}" for label, text in _rows(plan)]
    if plan.crews:
        lines += ["", plan.crews.summary()]
    lines += bulleted("The plan falls short:", plan.figures.shortfalls)
    return "\n".join(lines + bulleted("Warnings:", plan.cautions))


def _rows(plan: PlanResult) -> Iterator[tuple[str, str]]:
    figures = plan.figures
    cost, pools, shared = figures.cost, figures.pools, figures.shared_fleet

    def amount(value: float) -> str:
        return money(value, figures.currency)

    def sized(unit_hours: float, cost: float, los: float | None) -> str:
        service = "" if los is None else f", service {percent(los)}"
        return f"{figure(unit_hours)} unit-hours, shifts {amount(cost)}{service}"

    if figures.calls_expected is not None:
        yield "Calls expected", f"{figures.calls_expected:,.0f} (each ambulance sent counts once)"
    yield "Peak ambulances", str(figures.peak_ambulances)
    yield "Unit-hours", figure(figures.unit_hours)
    parts = f" (shifts {amount(cost.shifts)}, attentions {amount(cost.attentions)})"
    yield "Cost", amount(cost.total) + (parts if cost.attentions else "")
    if figures.shifts_status:
        yield "Roster", proof_in_words(figures)
    if figures.expected_los is not None:
        yield "Service level", f"{percent(figures.expected_los)} of calls in time"
        yield "", f"({LOS_MEANS})"
    promises = {pool.promise for pool in pools.values()} | ({shared.promise} if shared else set())
    if len(promises) == 1 and (promise := next(iter(promises))):
        yield "Target", promise
    for name, pool in pools.items() if len(pools) > 1 else ():
        yield "Pool", f"{name}: {sized(pool.unit_hours, pool.cost.shifts, pool.expected_los)}"
        yield from [("", pool.promise or "")] if len(promises) > 1 else []
    if shared:
        extra = shared.cost_of_splitting
        verdict = f"splitting {'costs' if extra >= 0 else 'saves'} {amount(abs(extra))}"
        size = sized(shared.unit_hours, shared.cost, shared.expected_los)
        yield "As one fleet", f"{size}; {verdict}"
        yield from [("", shared.promise)] if len(promises) > 1 else []
    if last := figures.previous:
        yield "Previous plan", sized(last.unit_hours, last.cost.shifts, last.expected_los)
    if today := figures.current:
        yield "Current roster", sized(today.unit_hours, today.cost, today.expected_los)
        if figures.dynamic_los and figures.dynamic_los != figures.expected_los:
            yield "", f"(judged in the same way, this plan gives {percent(figures.dynamic_los)})"
    if figures.headcount and not plan.crews:
        roles = (
            f"{count} {'in any role' if role == 'any' else role}"
            for role, count in figures.headcount.items()
        )
        yield "People needed", f"{', '.join(roles)}, full time, allowing for leave"

"""A plan, or a comparison of plans, in a few lines for a manager."""

from collections.abc import Callable, Iterator

from planner.present import words
from planner.present.crews import crew_summary
from planner.present.notices import summary_text
from planner.results.chain import plan_chains
from planner.results.comparison import ComparisonFigures, ScenarioFigures
from planner.results.figures import PlanFigures, PoolFigures, PreviousFigures
from planner.results.plan import PlanResult
from planner.results.terms import measure_in_words
from planner.wording import bulleted, counted, money, percent, share, whole
from planner.wording.notices import all_worded

Rows = Iterator[tuple[str, str]]


def plan_summary(plan: PlanResult) -> str:
    """Return what the commands print of a plan."""
    week, figures = plan.week, plan.figures
    title = f"Plan for {week.first_day:%a %d %b} to {week.day(week.days - 1):%a %d %b %Y}"
    rows = [*_size(plan), *_chain(plan), *_service(plan), *_pools(figures)]
    lines = [f"  {label:<15} {text}" for label, text in (*rows, *_beside(figures), *_people(plan))]
    for name, pool in figures.pools.items():
        where = f" in {name}" if len(figures.pools) > 1 else ""
        lines += bulleted(f"The rule for dispatchers{where}:", pool.dispatch_rule)
    if plan.crews:
        lines.append("")
        if figures.weeks:
            lines.append(f"Over all {len(figures.weeks)} weeks:")
        lines.append(crew_summary(plan.crews))
    return summary_text(title, lines, plan.notices)


def _size(plan: PlanResult) -> Rows:
    figures = plan.figures
    cost, currency, weeks = figures.cost, figures.currency, len(figures.weeks)
    in_all = f" in {weeks} weeks" if weeks else ""

    def both(total: float, show: Callable[[float], str] = whole, parts: str = "") -> str:
        each = f", {show(figures.a_week(total))} a week" if weeks else ""
        return show(total) + in_all + (f" ({parts})" if parts else "") + each

    if figures.calls_expected is not None:
        yield "Calls expected", f"{both(figures.calls_expected)} (each ambulance sent counts once)"
    yield "Peak ambulances", str(figures.peak_ambulances)
    yield "Unit-hours", both(figures.unit_hours)
    if figures.unit_hours_seen:
        yield "", f"(the log shows at least {whole(figures.unit_hours_seen)} a week lately)"
    if figures.extra_unit_hours is not None:
        extras = (
            f"{counted(len(plan.extras), 'shift')}, {whole(figures.extra_unit_hours)} unit-hours"
        )
        yield (
            "Extra shifts",
            f"{extras}{in_all}, on top of the weekly pattern" if plan.extras else "none",
        )
    parts = ", ".join(f"{name} {money(part, currency)}" for name, part in cost.parts.items())
    yield "Cost", both(cost.total, lambda amount: money(amount, currency), parts)
    if figures.shifts_status:
        yield "Roster", words.proof(figures)


def _chain(plan: PlanResult) -> Rows:
    """Yield two lines for each pool: from T_C to M, and from the shifts to C mu rho."""
    chains = plan_chains(plan)
    for name, chain in chains.items():
        rules = {"level of service": chain.by_los, "critical time": chain.by_critical_time}
        fewest = ", ".join(f"{words.fewest_to_most(m)} by {rule}" for rule, m in rules.items() if m)
        first = (
            f"T_C {words.between_calls(chain.tc_minutes)} on average" if chain.calls else "no calls"
        )
        if fewest:
            first += f" -> M {fewest}"
        yield "Calls to cost", f"{name}: {first}" if len(chains) > 1 else first
        cost = "not priced"
        if each := chain.attentions_per_unit_hour:
            cost = f"{words.cents(each, plan.figures.currency)} a unit-hour for attending calls"
        if chain.on_duty:
            yield "", f"-> {words.fewest_to_most(chain.on_duty)} on duty -> C mu rho {cost}"


def _service(plan: PlanResult) -> Rows:
    figures, running = plan.figures, plan.running
    if figures.expected_los is None:
        return
    planned = percent(figures.expected_los)
    if running:
        told = "unknown" if running.expected_los is None else percent(running.expected_los)
        crewed = f"{running.shifts:,} of {counted(len(plan.shifts), 'shift')}"
        yield "Service level", f"{told} of calls in time, as only {crewed} have a full crew"
    else:
        yield "Service level", f"{planned} of calls in time"
    yield "", f"({measure_in_words(*figures.terms)})"
    if running:
        yield "If fully crewed", f"{planned}, which the figures below suppose"
    if len(figures.pools) == 1:
        yield from _targets(next(iter(figures.pools.values())))
    if figures.holds_current:
        yield "Aim", "to hold the service that the log shows lately"
    if figures.chance is not None:
        yield "Chance", words.chance_met(figures)
    if figures.weakest_day:
        yield "Weakest day", words.weakest_day(figures)


def _targets(pool: PoolFigures) -> Rows:
    several = pool.priorities if len(pool.priorities) > 1 else {}
    if pool.promise and not several:
        yield "Target", pool.promise
    for label, groups in (("Priority", several), ("Zone", pool.zones)):
        for name, group in groups.items():
            yield label, f"{name}: {percent(group.expected_los)} in time"
            yield "", f"Target: {group.promise}"
    if pool.response and pool.response_level:
        classes = [group for group in pool.response.groups if not group.is_zone]
        for number, each in enumerate(classes):
            yield "" if number else "At the scene", words.at_the_scene(each)
        simulated = "simulated" if pool.response.is_promised else "simulated, not promised"
        yield "", f"({simulated}: {words.LEVELS[pool.response_level]})"


def _pools(figures: PlanFigures) -> Rows:
    for name, pool in figures.pools.items() if len(figures.pools) > 1 else ():
        size = _sized(pool.unit_hours, pool.cost.shifts, pool.expected_los, figures)
        yield "Pool", f"{name}: {size}"
        yield from ((f"  {label}", text) for label, text in _targets(pool))
    if shared := figures.shared_fleet:
        extra = money(abs(shared.cost_of_splitting), figures.currency)
        verdict = f"splitting {'costs' if shared.cost_of_splitting >= 0 else 'saves'} {extra}"
        size = _sized(shared.unit_hours, shared.cost, shared.expected_los, figures)
        yield "As one fleet", f"{size}; {verdict}"
        yield "  Target", shared.promise


def _beside(figures: PlanFigures) -> Rows:
    if last := figures.previous:
        size = _sized(last.unit_hours, last.cost.shifts, last.expected_los, figures, last)
        yield "Previous plan", size
        if last.shifts_kept is not None:
            yield "Shifts kept", f"{share(last.shifts_kept)} of the week before's"
    if today := figures.current:
        yield "Current roster", _sized(today.unit_hours, today.cost, today.expected_los, figures)
        for pool, classes in today.pools.items():
            if len(classes) > 1:
                each = ", ".join(f"{name} {percent(los)}" for name, los in classes.items())
                yield "", f"({pool}: {each})" if len(today.pools) > 1 else f"({each})"
        if figures.dynamic_los and figures.dynamic_los != figures.expected_los:
            yield "", f"(judged in the same way, this plan gives {percent(figures.dynamic_los)})"


def _people(plan: PlanResult) -> Rows:
    if plan.figures.headcount and not plan.crews:
        roles = (
            f"{count} {'in any role' if role == 'any' else role}"
            for role, count in plan.figures.headcount.items()
        )
        yield "People needed", f"{', '.join(roles)}, full time, allowing for leave"


def _sized(
    unit_hours: float,
    cost: float,
    los: float | None,
    figures: PlanFigures,
    of: PreviousFigures | None = None,
) -> str:
    """Give one week of a roster whose totals are for the plan's days, or those ``of`` another."""
    a_week, period = (of or figures).a_week, " a week" if figures.compares_by_week else ""
    price = money(a_week(cost), figures.currency)
    service = "" if los is None else f", service {percent(los)}"
    return f"{whole(a_week(unit_hours))} unit-hours{period}, shifts {price}{period}{service}"


def comparison_summary(figures: ComparisonFigures) -> str:
    """Return what ``planner compare`` prints."""
    today = words.unchanged_roster(figures)
    heads = ("", "Hours", "Vehicles", "People", "In time", "A week", "A year", today)
    rows = [heads, *(_scenario_row(each, figures.currency) for each in figures.scenarios)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [""]
    for name, *cells in rows:
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("  ".join([name.ljust(widths[0]), *aligned]))
    lines += ["", f"Service is {figures.measure}."]
    curve = [
        f"{percent(point.expected_los)} in time costs {money(point.cost, figures.currency)} a week"
        for point in figures.curve
    ]
    own = [f"{s.name}: {text}" for s in figures.scenarios for text in all_worded(s.notices)]
    lines += bulleted("Cost against service:", curve) + bulleted("Worth knowing:", own)
    title = f"{counted(len(figures.scenarios), 'plan')} for the week from {figures.week.first_day}"
    return summary_text(title, lines, figures.notices)


def _scenario_row(each: ScenarioFigures, currency: str) -> tuple[str, ...]:
    return (
        f"{each.name} (short)" if each.status == "short" else each.name,
        whole(each.unit_hours),
        whole(each.vehicles),
        whole(each.people),
        "" if each.expected_los is None else percent(each.expected_los),
        money(each.cost, currency),
        money(round(each.year_cost, -3), currency),
        "" if each.current_los is None else percent(each.current_los),
    )

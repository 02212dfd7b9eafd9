"""The commands that call one workflow and tell its result. Each returns the exit status.

They go through the names in `planner`, so that each loads only its own workflow.
"""

import json
import sys
from argparse import Namespace

import planner
from planner.cli.output import finish, finish_plan, tell
from planner.cli.shell import change_folder, shell_word
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.present.notices import notice_lines
from planner.settings import Settings
from planner.wording import counted


def plan(arguments: Namespace, settings: Settings) -> int:
    if bool(arguments.logs) == bool(arguments.forecast):
        raise InputError(
            "Give either call logs or --forecast, as in: planner plan calls.csv. "
            "For a sample log, run: planner example demo"
        )
    outlook = _outlook(arguments, settings)
    _spare_a_season(arguments, outlook.week)
    planned = planner.plan_week(
        outlook,
        settings,
        previous=arguments.previous,
        staff=arguments.staff,
        current=arguments.current,
        base=arguments.base,
        rota=arguments.rota,
    )
    return finish_plan(planned, arguments)


def forecast(arguments: Namespace, settings: Settings) -> int:
    from planner.workflows.forecast import write_forecast

    outlook, path = _outlook(arguments, settings), arguments.out / "forecast.csv"
    write_forecast(outlook, settings, arguments.out)
    calls, week = outlook.table().calls.sum(), outlook.week
    days = "week" if week.days == 7 else f"{week.days // 7} weeks"
    command = f"planner plan --forecast {shell_word(path)}"
    command += f" --config {shell_word(arguments.config)}" if arguments.config else ""
    lines = [
        f"{calls:,.0f} calls expected in the {days} from {week.first_day}.",
        *notice_lines(outlook.notices),
        f"\nWrote {path}. Edit its calls if you know better, then: {command}",
    ]
    print("\n".join(lines), file=sys.stderr)
    return 0


def cover(arguments: Namespace, settings: Settings) -> int:
    return finish_plan(planner.cover_requirements(arguments.requirements, settings), arguments)


def crew(arguments: Namespace, settings: Settings) -> int:
    crewed = planner.crew_shifts(
        arguments.shifts,
        arguments.staff,
        settings,
        first_day=arguments.week,
        weeks=arguments.weeks,
        previous=arguments.previous,
        published=arguments.published,
        following=arguments.next,
        changes_from=arguments.changes_from,
        rota=arguments.rota,
        replaces=arguments.out,
    )
    return finish_plan(crewed, arguments)


def rota(arguments: Namespace, settings: Settings) -> int:
    rotation = planner.design_rotation(arguments.shifts, settings, lines=arguments.lines)
    finish(rotation, "rota.html", arguments)
    return 0


def check(arguments: Namespace, settings: Settings) -> int:
    from planner.present.crews import check_summary
    from planner.workflows.checking import check_roster

    found = check_roster(
        arguments.crew, arguments.staff, settings, arguments.previous, arguments.next
    )
    print(check_summary(found), file=sys.stderr)
    return 3 if found.breaches else 0


def compare(arguments: Namespace, settings: Settings) -> int:
    """Only the base decides the status: that a scenario falls short is an answer, not a fault."""
    found = planner.compare_scenarios(
        arguments.logs, settings, arguments.week, current=arguments.current
    )
    finish(found, "compare.html", arguments)
    return 3 if found.figures.scenarios[0].status == "short" else 0


def evaluate(arguments: Namespace, settings: Settings) -> int:
    log = planner.read_logs(arguments.logs, settings)
    found = planner.evaluate_roster(arguments.shifts, log, settings, weeks=arguments.weeks)
    tell(found.summary(), found.facts, arguments)
    return 0


def backtest(arguments: Namespace, settings: Settings) -> int:
    log = planner.read_logs(arguments.logs, settings)
    found = planner.run_backtest(
        log, settings, weeks=arguments.weeks, season=arguments.season, notice=arguments.notice
    )
    finish(found, "backtest.html", arguments)
    return 0


def review(arguments: Namespace, settings: Settings) -> int:
    log = planner.read_logs(arguments.logs, settings)
    found = planner.review_service(log, settings, plan=arguments.plan, weeks=arguments.weeks)
    finish(found, "review.html", arguments)
    return 0


def inspect(arguments: Namespace, settings: Settings) -> int:
    log = planner.read_logs(arguments.logs, settings)
    print(json.dumps(log.describe(), indent=2) if arguments.json else log.summary())
    return 0


def example(arguments: Namespace) -> int:
    names = planner.write_example(arguments.folder)
    print(
        f"Wrote the synthetic {', '.join(names)} in {arguments.folder.resolve()}. Now run:\n\n"
        f"  {change_folder(arguments.folder)}\n  planner plan {names[0]} --staff staff.csv",
        file=sys.stderr,
    )
    return 0


def demo(arguments: Namespace) -> int:
    """Write the synthetic sample and plan it, as ``make plan`` does."""
    folder = arguments.folder
    calls = folder / planner.write_example(folder)[0]
    settings = planner.load_settings(folder / "planner.toml")
    outlook = planner.forecast_week(planner.read_logs([calls], settings), settings)
    staff, current = folder / "staff.csv", folder / "current.csv"
    return finish_plan(
        planner.plan_week(outlook, settings, staff=staff, current=current), arguments
    )


def _outlook(arguments: Namespace, settings: Settings) -> "planner.Outlook":
    """Forecast from the logs, or else read the forecast and see that it is of the weeks given."""
    from planner.workflows.forecast import checked_weeks

    weeks = checked_weeks(arguments.weeks)
    if arguments.logs:
        log = planner.read_logs(arguments.logs, settings)
        return planner.forecast_week(log, settings, arguments.week, weeks=weeks)
    outlook = planner.load_forecast(arguments.forecast, settings)
    week = outlook.week
    if arguments.week not in (None, week.first_day):
        raise InputError(
            f"{arguments.forecast} is the week from {week.first_day}, not from "
            f"{arguments.week}. Leave out --week."
        )
    if arguments.weeks and week.days != 7 * weeks:
        raise InputError(
            f"{arguments.forecast} holds {counted(week.days // 7, 'week')}, not {weeks}. Leave "
            f"out --weeks, or forecast that many: planner forecast LOG --weeks {weeks}"
        )
    return outlook


def _spare_a_season(arguments: Namespace, week: Week) -> None:
    """Refuse to write a part of a season over the season that it is built on."""
    from planner.store.plans import stored_figures

    out = arguments.out.resolve()
    given = [path.resolve() for path in (arguments.base, arguments.previous) if path]
    stored = stored_figures(out) if any(out in (path, path.parent) for path in given) else None
    if stored and stored.weeks and week.day(week.days - 7) < stored.weeks[-1].first_day:
        raise InputError(
            f"{arguments.out} holds a season whose later weeks this plan would wipe out. Give "
            f"another folder, as in: --out week-{week.first_day}"
        )

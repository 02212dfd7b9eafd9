"""Short hours are gathered by their cause, and a season's misses are cut to a few."""

import pandas as pd
import pytest

from planner.domain.notice import caution, note, shortfall
from planner.roster.limits import CapName
from planner.roster.shortfall import of_hours, of_season
from planner.wording.notices import all_worded, worded
from tests.helpers import MONDAY

BACKLOG = note("short_hours", cause="backlog", limits=[], runs=[])
VEHICLES = note("short_hours", cause="limits", limits=[CapName("vehicles", 8)], runs=[])


def hours(short, causes):
    starts = pd.date_range(MONDAY, periods=len(short), freq="h")
    own = [cause if missing else None for cause, missing in zip(causes, short, strict=True)]
    return pd.DataFrame(
        {"start": starts, "shortfall": short, "cause": pd.Series(own, dtype=object)}
    )


def test_short_hours_are_told_in_runs_for_each_cause():
    found = list(of_hours(hours([1, 2, 0, 1, 1, 0], [*[VEHICLES] * 4, BACKLOG, None])))
    assert all_worded(found) == (
        "Short in 3 hours, by 4 ambulance-hours in all: Mon 11 Jan 00:00 to Mon 11 Jan 02:00 "
        "(up to 2 short); Mon 11 Jan 03:00 to Mon 11 Jan 04:00 (1 short). Cause: the limit on "
        "vehicles (fleet.vehicles = 8) allows no more; raise it.",
        "Short in 1 hour, by 1 ambulance-hour in all: Mon 11 Jan 04:00 to Mon 11 Jan 05:00 "
        "(1 short). Cause: calls left waiting from earlier short hours hold them up; mend those "
        "first.",
    )
    assert worded(found[0], "board").endswith("the limit on vehicles allows no more; raise it.")


def test_only_seven_runs_are_named():
    (found,) = of_hours(hours([1, 0] * 9, [VEHICLES] * 18))
    assert "Mon 11 Jan 13:00 (1 short); and 2 more in requirements.csv. Cause: " in worded(found)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (CapName("vehicles", 8), "the limit on vehicles (fleet.vehicles = 8)"),
        (CapName("room", 9), "the stations' room for 9 ambulances"),
        (CapName("budget", 1e5), "the budget (cost.weekly_budget = 100,000)"),
        (CapName("unit_hours", 1200.0), "the limit on hours (fleet.max_unit_hours = 1,200)"),
        (CapName("staff_hours", 2000.0), "the staff's total of 2,000 hours a week"),
        (
            CapName("staff_hours", 80.0, ("emt", "nurse")),
            "the staff's total of 80 hours a week for emt and nurse seats",
        ),
    ],
)
def test_a_cap_has_one_name_as_a_cause_and_when_standing_shifts_break_it(limit, words):
    cause = note("short_hours", cause="limits", limits=[limit], runs=[])
    assert worded(cause) == f"{words} allows no more; raise it"
    broken = shortfall("standing_shifts_over_limit", limit=limit)
    assert worded(broken) == f"The standing shifts alone exceed {words}."


def test_several_limits_are_blamed_together():
    limits = [CapName("max_per_day", 2, ("long",)), CapName("start_times", 1)]
    assert worded(note("short_hours", cause="limits", limits=limits, runs=[])) == (
        'the limit on a type of shift (max_per_day = 2 of shift "long") and the limit on start '
        "times (fleet.start_times = 1) allow no more; raise them"
    )


def test_a_season_names_four_misses_the_patterns_remedy_and_only_the_last_handover():
    def week(number):
        missed = shortfall("mean_missed", week=MONDAY, whose=None, mean=number, limit=0.5)
        return [missed, caution("handover_short", day=MONDAY.replace(day=number))]

    values = {"in_every_pool": False, "is_fewest": True, "unit_hours": None, "currency": "EUR"}
    remedy = shortfall("enough_without_caps", vehicles=9, cost=12345.6, **values)
    weeks, none_short = [week(number) for number in range(1, 8)], hours([0], [None])
    assert all_worded(of_season([remedy], weeks, none_short))[3:] == (
        "The week from 11 Jan has a mean of 4.0 min, over the limit of 0.5 min.",
        "There are 3 more such misses.",
        "A roster that meets the target uses 9 vehicles (none was found with fewer), and its "
        "shifts cost EUR 12,346 a week.",
        worded(weeks[-1][1]),
    )
    assert of_season([remedy], [[], []], none_short) == ()

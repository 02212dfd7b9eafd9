"""A roster laid on other dates, and what its reader has to say of it."""

import datetime as dt
from dataclasses import replace

import pytest

from planner import InputError, settings_from
from planner.domain.timeline import Week
from planner.roster.file import read_pattern
from planner.roster.menu import options_in
from planner.roster.pattern import Pattern, off_road_fits
from planner.wording.notices import worded
from tests.roster.small_menus import WEEK, kind, shift_at

ZONE = "Europe/Brussels"


def test_a_weeks_pattern_on_another_week_is_that_weeks_own_shifts():
    pauses = {"check_minutes": 15, "break_minutes": 30, "break_window_hours": [26, 26.5]}
    shift = [kind("long", 7, 36, days="mon-thu", **pauses), kind("night", 19, 12)]
    settings = settings_from({"timezone": ZONE, "shift": shift, "cost": {"night_premium": 0.5}})

    def every_option(week):
        return [option.shift("all", *option.breaks) for option in options_in(week, settings)]

    winter, autumn = Week(dt.date(2027, 1, 11), ZONE), Week(dt.date(2027, 10, 25), ZONE)
    for one, other in ((winter, autumn), (autumn, winter)):
        assert list(Pattern.of(every_option(one), one).on(other, settings)) == every_option(other)


def test_pools_are_spelt_as_the_plan_spells_them():
    def pattern(*pools):
        return Pattern.of([shift_at("a", 7, 8, pool=pool) for pool in pools], WEEK)

    assert pattern("NORTH", "south").for_pools(["South", "North"]).pools == ("North", "South")
    assert pattern("all").for_pools(["North"]).pools == ("North",)
    with pytest.raises(InputError, match=r'pool "nrth".*Did you mean "North"'):
        pattern("nrth").for_pools(["North", "South"])
    with pytest.raises(InputError, match="shifts of no pool"):
        pattern("all").for_pools(["North", "South"])
    with pytest.raises(InputError, match="has no shifts"):
        pattern().for_pools(["North"])


def test_the_standing_pattern_has_what_runs_in_most_weeks():
    [entry] = Pattern.of([shift_at("a", 7, 8)], WEEK).entries
    usual = [replace(entry, week=week) for week in (0, 2)]
    extra = replace(entry, clock=600, week=1)
    season = replace(Pattern.of([], Week(WEEK.first_day, days=21)), entries=(*usual, extra))
    assert (season.standing().entries, season.standing().own_week) == ((entry,), WEEK)


@pytest.mark.parametrize(
    ("text", "fits"),
    [
        ("", True),
        ("22:00 (15 min), 02:00 (30 min)", True),
        ("05:30 (30 min)", True),
        ("05:45 (30 min)", False),
        ("02:00 (30 min), 22:00 (15 min)", False),
        ("day 2 02:00 (30 min)", False),
        ("lunch", False),
    ],
)
def test_times_off_the_road_must_lie_in_order_within_their_shift(text, fits):
    assert off_road_fits(text, 22 * 60, 8 * 60) == fits


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("start,hours,count\n07:00,8,1", "roster_every_day", "each shift runs every day"),
        ("day,start,hours\nmon,07:00,8", "roster_one_ambulance_a_row", "each row is one"),
        ("day,start,hours,count,x\nmon,07:00,8,1,y", "table_column_unused", '"x" was not used'),
        (
            "day,start,hours,unit\nmon,19:00,8,A\ntue,02:30,8,A\ntue,10:00,8,A\ntue,02:30,8,B",
            "roster_double_booking",
            "unit A has two shifts at once on Tuesday at 02:30.",
        ),
        ("day,start,hours,count\nmon,07:00,9.5,1", "roster_general_price", "shifts of 9.5 hours"),
    ],
)
def test_what_the_reader_assumes_or_doubts_is_told(tmp_path, text, code, words):
    (tmp_path / "roster.csv").write_text(text)
    settings = settings_from({"shift": [kind("a", 7, 8, 900)]})
    [notice] = read_pattern(tmp_path / "roster.csv", settings).notices
    assert notice.code == code
    assert words in worded(notice)

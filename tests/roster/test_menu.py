"""The shifts on offer in a week, and their prices."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from planner import InputError, settings_from
from planner.domain.timeline import MINUTE, Week
from planner.roster.menu import GivenShifts, Tariff, handover_hours, options_in
from tests.roster.small_menus import WEEK, kind, menu_of, shift_at

ZONE = "Europe/Brussels"
SPRING, AUTUMN = Week(dt.date(2027, 3, 22), ZONE), Week(dt.date(2027, 10, 25), ZONE)
PREMIUMS = {"night_premium": 0.25, "weekend_premium": 0.1, "holiday_premium": 1}


def offered(shift, week=WEEK, extra_days=0):
    return options_in(week, settings_from({"shift": shift}), extra_days)


def test_each_type_is_offered_once_at_each_start_of_its_days():
    shift = [{"name": "a", "hours": 8, "starts": ["15:00", "07:00", "07:00"], "days": "sun-mon"}]
    found = [(o.day, o.slot, o.is_this_week) for o in offered(shift, extra_days=2)]
    assert found == [
        (day, (day % 7, "a", clock), day < 7) for day in (0, 6, 7) for clock in (420, 900)
    ]


@pytest.mark.parametrize(("week", "hours"), [(SPRING, 11), (AUTUMN, 13)])
def test_a_night_across_a_clock_change_ends_by_the_clock_and_is_paid_its_real_hours(week, hours):
    [night] = offered([kind("night", 19, 12, days="sat")], week)
    assert (night.span[1].hour, night.hours, night.cost) == (7, hours, 120 * hours)


def test_a_shift_that_the_clocks_skip_is_not_offered():
    assert [option.day for option in offered([kind("gap", 2, 1)], SPRING)] == list(range(6))


@pytest.mark.parametrize(
    ("minutes", "window", "offsets"),
    [(45, [3, 5], [180, 225, 255]), (10, [3, 3.75], [180, 195, 210, 215]), (60, [3, 4], [180])],
)
def test_the_places_for_a_break_fill_its_window(minutes, window, offsets):
    shift = kind("a", 7, 8, check_minutes=15, break_minutes=minutes, break_window_hours=window)
    option = offered([shift])[0]
    into = [
        [(at - option.span[0]) // MINUTE for at in span] for span in option.check + option.breaks
    ]
    assert into == [[0, 15], *([offset, offset + minutes] for offset in offsets)]


@pytest.mark.parametrize(("window", "hours"), [([2, 3], [8, 10]), ([1, 3], [8, 9, 10])])
def test_only_a_check_and_a_break_that_cannot_move_leave_a_period_out_of_reach(window, hours):
    shift = kind("a", 7, 4, check_minutes=60, break_minutes=60, break_window_hours=window)
    assert np.flatnonzero(menu_of([shift]).reachable).tolist() == hours


def test_periods_are_cut_wherever_an_option_or_a_settled_shift_begins_or_ends():
    given = GivenShifts(carried=(shift_at("old", -2, 4.25),))
    menu = menu_of([{"hours": 2, "starts": "07:30"}], WEEK, given, extra_hours=24)
    assert menu.edges[(menu.edges % 60 > 0) & (menu.edges < 1440)].tolist() == [135, 450, 570]
    assert menu.inherited.ambulances @ np.diff(menu.edges) == 135


def test_too_many_starts_are_refused():
    with pytest.raises(InputError, match=r"34 .* have 612 start times"):
        offered([{"name": f"s{number}", "hours": 8} for number in range(34)])


def test_the_handover_lasts_until_the_first_shift_of_that_weekday_is_on_the_road():
    shift = [kind("a", 7, 8, check_minutes=15, days="mon-tue"), kind("b", 5, 8, days="tue")]
    kinds = settings_from({"shift": shift}).shift
    assert [handover_hours(kinds, weekday) for weekday in range(3)] == [8, 5, 24]


@pytest.mark.parametrize("week", [Week(dt.date(2026, 12, 28), ZONE), SPRING, AUTUMN])
def test_a_price_is_the_sum_over_its_minutes(week):
    cost = {"per_unit_hour": 60, "night": ["21:30", "05:00"], "weekend": "fri-sat", **PREMIUMS}
    tariff = Tariff(settings_from({"cost": cost}).cost, "BE", week)
    holidays = {(1, 1), (3, 28), (3, 29), (11, 1)}
    chance = np.random.default_rng(0)
    for start, length in zip(*chance.integers([0, 1], [7 * 96, 120], (12, 2)).T * 15, strict=True):
        minutes = pd.date_range(week.start + start * MINUTE, periods=length + 1, freq="min")
        expected = sum(
            1
            + 0.25 * (not dt.time(5) <= at.time() < dt.time(21, 30))
            + 0.1 * (at.weekday() in (4, 5))
            + ((at.month, at.day) in holidays)
            for at in minutes[:-1].to_pydatetime()
        )
        assert tariff.price((minutes[0], minutes[-1])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("own", "price"),
    [
        ({}, 120 * (8 + 4 * 0.25)),
        ({"per_unit_hour": 50}, 50 * (8 + 4 * 0.25)),
        ({"cost": 400}, 400 * (1 + 0.25 / 2)),
        ({"night_premium": 0}, 120 * 8),
    ],
)
def test_a_types_own_price_or_premium_replaces_the_general_one(own, price):
    assert menu_of([kind("late", 18, 8) | own], cost=PREMIUMS).options[0].cost == price

import datetime as dt
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import InputError, cover_requirements, settings_from
from planner.roster.cover import (
    DRAFT,
    cheapest_cover,
    patched,
    relaxed_cost,
    simplest,
    with_chosen_starts,
)
from planner.roster.file import read_pattern
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts
from tests.helpers import MONDAY, TWO_SHIFTS, daily_wave, on_duty_at, write_requirements
from tests.roster.small_menus import WEEK, covered, kind, menu_of, names, need_of, shift_at

WAVE = np.round(daily_wave(6.0)).astype(int)
FEW_STARTS = [
    {"hours": 8, "starts": ["07:00", "09:00", "15:00", "23:00"]},
    {"hours": 12, "starts": ["07:00", "10:00", "19:00"]},
]


@pytest.fixture
def cover(tmp_path):
    def run(ambulances, start=MONDAY, **settings):
        path = write_requirements(
            tmp_path / "need.csv", ambulances, start, settings.get("timezone")
        )
        return cover_requirements(path, settings_from(settings))

    return run


@given(
    blocks=st.lists(st.integers(0, 3), min_size=6, max_size=6),
    shifts=st.lists(
        st.tuples(st.integers(0, 23), st.integers(3, 30), st.integers(1, 9)), min_size=1, max_size=5
    ),
    vehicles=st.none() | st.integers(1, 4),
)
def test_the_cover_matches_brute_force(blocks, shifts, vehicles):
    need = np.repeat(blocks, 4)
    hours = np.array(
        [np.bincount((start + np.arange(n)) % 24, minlength=24) for start, n, _ in shifts]
    )
    counts = np.array(list(itertools.product(range(4), repeat=len(shifts))))
    counts = counts[(counts @ hours).max(axis=1) <= (vehicles or 99)]
    missing = np.maximum(need - counts @ hours, 0).sum(axis=1)
    costs = (counts @ [cost for *_, cost in shifts])[missing == missing.min()]
    menu = menu_of([kind(f"s{n}", *shift) for n, shift in enumerate(shifts)])
    found = covered(menu, need, vehicles=vehicles)
    on_road = menu.horizon.on_road(found.shifts(0)).fewest
    assert np.maximum(need - on_road, 0).sum() == missing.min()
    assert sum(shift.cost for shift in found.shifts(0)) == costs.min()
    assert found.is_complete == (missing.min() == 0)
    assert not found.is_complete or found.bound == pytest.approx(found.objective)


def test_sunday_night_covers_monday_morning_and_never_sunday_morning(cover):
    need = np.zeros(168, dtype=int)
    need[[3, 6 * 24 + 3]] = 2, 1
    shifts = cover(need, shift=TWO_SHIFTS).table("shifts")
    assert list(zip(shifts.start.dt.strftime("%a %H"), shifts.ambulances, strict=True)) == [
        ("Sat 19", 1),
        ("Sun 19", 2),
    ]


@pytest.mark.parametrize(
    ("zone", "monday", "hours"),
    [
        ("Europe/Brussels", (3, 22), 167),
        ("Europe/Brussels", (10, 25), 169),
        ("Asia/Kolkata", (3, 22), 168),
    ],
)
def test_shifts_keep_their_clock_times_in_any_week(cover, zone, monday, hours):
    plan = cover([1] * hours, dt.date(2027, *monday), timezone=zone, shift=TWO_SHIFTS)
    roster = plan.table("roster")
    assert {*roster.start.dt.strftime("%H:%M"), *roster.end.dt.strftime("%H:%M")} == {
        "07:00",
        "19:00",
    }
    assert (plan.facts["unit_hours"], plan.facts["cost"]["shifts"]) == (hours, 120 * hours)
    assert plan.table("requirements").on_duty.tolist() == [1] * hours


def test_a_shift_from_half_past_does_not_cover_its_first_hour(cover):
    need = np.eye(24, dtype=int)[7]
    menu = [
        {"name": "late", "hours": 2, "starts": ["07:30"], "cost": 1},
        {"name": "early", "hours": 2.25, "starts": ["06:45"], "cost": 5},
    ]
    assert cover(need, shift=menu).table("shifts")["shift"].tolist() == ["early"]


def test_premiums_are_paid_on_the_minutes_that_earn_them(cover):
    cost = {
        "per_unit_hour": 100,
        "night_premium": 0.25,
        "weekend_premium": 0.1,
        "holiday_premium": 1,
    }
    plan = cover([1] * 168, dt.date(2026, 12, 28), holidays="BE", cost=cost, shift=TWO_SHIFTS)
    prices = plan.table("shifts").set_index("start").cost
    assert prices["2026-12-28 07:00"] == 1200
    assert prices["2026-12-31 19:00"] == 1200 + 8 * 25 + 7 * 100
    assert prices["2027-01-01 19:00"] == 1200 + 8 * 25 + 5 * 100 + 7 * 10


def test_checks_and_breaks_are_covered_by_other_ambulances(cover, tmp_path):
    menu = [
        {
            "hours": 12,
            "starts": ["06:30", "07:00", "18:30", "19:00"],
            "check_minutes": 15,
            "break_minutes": 30,
            "break_window_hours": [4, 7],
        }
    ]
    plan = cover([3] * 48, shift=menu)
    (tmp_path / "roster.csv").write_bytes(plan.files["roster.csv"])
    settings = settings_from({"shift": menu})
    shifts = read_pattern(tmp_path / "roster.csv", settings).on(plan.week, settings)
    for shift in shifts:
        (check, ready), (pause, back) = shift.off_road
        assert (check, (ready - check).seconds, (back - pause).seconds) == (shift.start, 900, 1800)
        assert pd.Timedelta(hours=4) <= pause - shift.start <= pd.Timedelta(hours=6.5)
    for now in pd.date_range("2027-01-11 08:00", periods=160, freq="15min"):
        on_road = [
            s
            for s in shifts
            if s.start <= now < s.end and not any(a <= now < b for a, b in s.off_road)
        ]
        assert len(on_road) >= 3


def test_managers_limits_hold(cover):
    menu = [
        {
            "name": "short",
            "hours": 8,
            "starts": ["07:00", "09:00", "11:00", "15:00", "23:00"],
            "min_per_day": 2,
        },
        {"name": "long", "hours": 12, "starts": ["07:00", "10:00", "19:00"], "max_per_week": 20},
        {"name": "extra", "hours": 4, "starts": ["11:00"], "days": "weekend", "max_per_day": 1},
    ]
    plan = cover(
        WAVE + (np.arange(168) == 60), shift=menu, fleet={"start_times": 4, "same_weekdays": True}
    )
    roster = plan.table("roster").assign(
        day=lambda r: r.start.dt.day_of_week, clock=lambda r: r.start.dt.hour
    )
    days = [sorted(zip(day["shift"], day.clock, strict=True)) for _, day in roster.groupby("day")]
    assert plan.facts["status"] == "optimal"
    assert roster.clock.nunique() <= 4
    assert all(day == days[0] for day in days[:5])
    assert all(sum(name == "short" for name, _ in day) >= 2 for day in days)
    assert (roster["shift"] == "long").sum() <= 20
    assert set(roster.day[roster["shift"] == "extra"]) <= {5, 6}


def test_the_simplest_of_equally_cheap_rosters_is_chosen(cover):
    roster = cover([3] * 168).table("roster")
    assert len(set(zip(roster["shift"], roster.start.dt.hour, strict=True))) == 2


def test_units_are_reused_without_overlap(cover):
    roster = cover(WAVE, shift=FEW_STARTS).table("roster")
    for _, own in roster.sort_values("start").groupby("unit"):
        following = [*own.start[1:], own.start.min() + pd.Timedelta(days=7)]
        assert all(start >= end for start, end in zip(following, own.end, strict=True))
    assert roster.unit.nunique() == max(on_duty_at(roster, start) for start in roster.start)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fleet": {"vehicles": 8}}, "fleet.vehicles = 8"),
        ({"cost": {"weekly_budget": 100_000}}, "cost.weekly_budget = 100,000"),
        ({"fleet": {"start_times": 1}}, "fleet.start_times = 1"),
        ({"shift": [TWO_SHIFTS[0] | {"max_per_day": 10}]}, 'max_per_day = 10 of shift "long"'),
        ({"shift": [{"hours": 12, "starts": "07:00"}]}, "no [[shift]] is on the road"),
    ],
)
def test_a_shortfall_names_its_hours_and_its_cause(cover, settings, cause):
    plan = cover(WAVE, **{"shift": TWO_SHIFTS, **settings})
    short = plan.table("requirements").query("shortfall > 0")
    assert not plan.is_feasible()
    assert plan.facts["status"] == "short"
    assert all(cause in text for text in short.cause)
    assert short.start.iloc[0].strftime("%a %d %b %H:%M") in plan.summary()
    assert f"{short.shortfall.sum()} ambulance-hours" in plan.summary()


def test_minimums_that_break_a_limit_name_both(cover):
    with pytest.raises(InputError, match=r"min_per_day = 9.*fleet\.vehicles = 2"):
        cover(WAVE, shift=[TWO_SHIFTS[0] | {"min_per_day": 9}], fleet={"vehicles": 2})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("00:00,1 02:00,1", "hour 2027-01-11T01:00:00 is missing"),
        ("00:00,1 00:00,2", "line 2 has the same hour"),
        ("00:00,1 00:30,1", "line 3.*starts on the hour"),
        ("00:00,1.5", "line 2.*whole number"),
    ],
)
def test_a_faulty_table_is_refused_by_line(tmp_path, rows, message):
    (tmp_path / "n.csv").write_text(
        "start,ambulances\n" + "".join(f"2027-01-11 {row}\n" for row in rows.split())
    )
    with pytest.raises(InputError, match=message):
        cover_requirements(tmp_path / "n.csv", settings_from({}))


def starts_used(cover):
    return {(shift.shift, shift.slot.clock) for shift in cover.shifts(0)}


def test_a_draft_covers_the_need_and_its_bound_holds():
    menu = menu_of(FEW_STARTS, WEEK)
    need = need_of(menu, WAVE + np.random.default_rng(0).integers(0, 3, 168))
    draft, proven = (cheapest_cover([menu], [need], Limits(), *how) for how in ([DRAFT], []))
    assert (draft.staffing[0].ambulances >= need.ambulances).all()
    assert relaxed_cost(menu, need, Limits()) <= proven.cost + 1e-6
    assert proven.cost <= draft.cost <= 1.01 * proven.cost
    assert draft.bound <= draft.objective + 1e-6


def test_a_patch_only_adds_shifts_and_gives_up_at_a_cap():
    menu = menu_of([kind("short", 6, 6, 6), kind("long", 6, 12, 7)])
    first = covered(menu, np.repeat([0, 1, 0, 0], 6))
    more = [need_of(menu, np.repeat([0, 1, 1, 0], 6))]
    assert names(patched(first, more, Limits())) == ["long", "short"]
    assert patched(first, more, Limits(vehicles=1)) is None


def test_simplifying_takes_fewer_vehicles_and_kinds_of_shift_for_the_same_cost():
    menu = menu_of(
        [kind("a", 6, 12, 4), kind("b", 6, 6, 2), kind("c", 12, 6, 2), kind("d", 9, 9, 2)]
    )
    need = np.repeat([0, 2, 2, 0], 6)
    cover = covered(menu, need)
    values = cover.values.copy()
    values[cover.model.counts], values[cover.model.vehicles] = [1, 1, 0, 1], 3
    untidy = replace(cover, values=values)
    assert (untidy.cost, names(untidy)) == (cover.cost, ["a", "b", "d"])
    assert names(simplest(untidy, Limits())) == ["a", "a"]


def test_simplifying_many_kinds_of_shift_keeps_the_cost_and_the_cover():
    menu = menu_of(
        [{"hours": 4, "starts": [f"{hour}:00" for hour in range(0, 24, 2)]}, {"hours": 8}]
    )
    need = np.random.default_rng(1).integers(3, 9, 12).repeat(2)
    cover = covered(menu, need)
    simple = simplest(cover, Limits())
    assert simple.cost == cover.cost
    assert (simple.staffing[0].ambulances >= need).all()
    assert len(starts_used(simple)) <= len(starts_used(cover))


def test_a_roster_that_follows_another_is_not_simplified():
    menu = menu_of([kind("a", 6, 6)], given=GivenShifts(base=(shift_at("a", 6, 6),)))
    cover = covered(menu, 2 * menu.reachable)
    assert simplest(cover, Limits()) is cover


@pytest.mark.parametrize("seed", range(4))
def test_the_chosen_start_times_are_as_good_as_the_best_of_all_sets(seed):
    starts = [f"{hour}:00" for hour in range(0, 24, 4)]
    shifts = [{"hours": hours, "starts": starts} for hours in (8, 12)]
    need = np.random.default_rng(seed).integers(1, 7, 6).repeat(4)
    menu = menu_of(shifts, fleet={"start_times": 3})
    [chosen] = with_chosen_starts([menu], [need_of(menu, need)], Limits())
    sets = itertools.combinations(range(0, 1440, 240), 3)
    covers = (covered(replace(menu, clocks=frozenset(clocks)), need) for clocks in sets)
    least = min(cover.cost for cover in covers if cover.is_complete)
    assert len(chosen.clocks) == 3
    assert covered(chosen, need).cost == covered(menu, need).cost == least


def test_start_times_that_are_already_worked_or_that_a_minimum_needs_are_among_those_chosen():
    shifts = [{"hours": 12, "starts": ["06:00", "07:00", "18:00", "19:00"]}]
    given = GivenShifts(base=(shift_at("12h", 19, 12),))
    for menu in (
        menu_of(shifts, given=given, fleet={"start_times": 2}),
        menu_of([*shifts, kind("must", 7, 1, min_per_day=1)], fleet={"start_times": 2}),
    ):
        [chosen] = with_chosen_starts([menu], [need_of(menu, 2)], Limits())
        assert chosen.clocks == {7 * 60, 19 * 60}

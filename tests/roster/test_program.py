"""The integer program and its caps, against brute force and on cases with one right answer."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from planner.roster.cover import cheapest_cover
from planner.roster.limits import CapName, Limits, StaffHours
from planner.roster.menu import GivenShifts
from planner.roster.need import Allowance, Need
from planner.roster.program import broken
from tests.roster.small_menus import WEEK, covered, kind, menu_of, names, need_of, shift_at

MORNING = np.isin(np.arange(24), range(6, 12)).astype(int)
MOST = 5  # ambulances to a shift, in brute force


def random_day(seed):
    """Return four shifts that cover a day between them, and every roster of them.

    The rosters are counts ``[roster, shift]``, and then the ambulances ``[roster, hour]``.
    """
    chance = np.random.default_rng(seed)
    shifts = [
        kind(f"s{n}", 6 * n, int(chance.integers(6, 15)), int(chance.integers(5, 30)))
        for n in range(4)
    ]
    on_duty = [(np.arange(24) - 6 * n) % 24 < shift["hours"] for n, shift in enumerate(shifts)]
    counts = np.array(list(itertools.product(range(MOST + 1), repeat=4)))
    return chance, shifts, counts, counts @ on_duty


def each(shifts, key):
    return np.array([shift[key] for shift in shifts])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("cap", ["budget", "unit_hours", "vehicles", "room", "staff_hours"])
def test_under_a_cap_it_misses_the_least_and_then_costs_the_least(seed, cap):
    chance, shifts, counts, fleets = random_day(seed)
    need, costs = chance.integers(1, 4, 6).repeat(4), counts @ each(shifts, "cost")
    hours, peak = counts @ each(shifts, "hours"), fleets.max(axis=1)
    used = {"budget": costs, "unit_hours": hours, "staff_hours": 2 * hours}.get(cap, peak)
    missing = np.maximum(need - fleets, 0).sum(axis=1)
    most = int(used[missing == 0].min() * (0.7, 1)[seed % 2])
    least = min(zip(missing[used <= most], costs[used <= most], strict=True))

    limit = (StaffHours(None, most),) if cap == "staff_hours" else most
    cover = covered(menu_of(shifts), need, **{cap: limit})
    assert (np.maximum(need - cover.staffing[0].ambulances, 0).sum(), cover.cost) == least
    assert cover.is_complete == bool(seed % 2)


@pytest.mark.parametrize("seed", range(6))
def test_an_allowance_of_late_calls_is_kept_at_the_least_cost(seed):
    chance, shifts, counts, fleets = random_day(seed)
    late = chance.uniform(1, 9, (24, 1)) * 0.4 ** np.arange(4 * MOST + 1)
    totals, costs = late[np.arange(24), fleets].sum(axis=1), counts @ each(shifts, "cost")
    allowed = late[:, 2].sum()
    need = Need(np.ones(24, dtype=int), late[None], (Allowance(0, np.arange(24), allowed),))
    cover = cheapest_cover([menu_of(shifts)], [need], Limits())
    assert cover.cost == costs[(totals <= allowed) & (fleets.min(axis=1) >= 1)].min()
    assert late[np.arange(24), cover.staffing[0].ambulances].sum() <= allowed

    weighted = replace(need, allowances=(Allowance(0, np.arange(24), 0, weight=1),))
    best = cheapest_cover([menu_of(shifts)], [weighted], Limits(budget=cover.cost, aim="service"))
    fewest = totals[(costs <= cover.cost) & (fleets.min(axis=1) >= 1)].min()
    assert late[np.arange(24), best.staffing[0].ambulances].sum() == pytest.approx(fewest, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_priced_vehicle_is_weighed_against_the_shifts(seed):
    chance, shifts, counts, fleets = random_day(seed)
    need = chance.integers(1, 4, 6).repeat(4)
    costs = counts @ each(shifts, "cost") + 20 * fleets.max(axis=1)
    cover = covered(menu_of(shifts, cost={"per_vehicle": 20}), need)
    assert cover.cost == costs[(fleets >= need).all(axis=1)].min()


@pytest.mark.parametrize(("window", "needed", "ambulances"), [([1, 5], 3, 4), ([2, 4], 3, 6)])
def test_breaks_are_staggered_as_far_as_their_window_allows(window, needed, ambulances):
    menu = menu_of([kind("a", 6, 6, break_minutes=60, break_window_hours=window)])
    shifts = covered(menu, needed * MORNING).shifts(0)
    assert [len(shift.off_road) for shift in shifts] == [1] * ambulances
    assert menu.horizon.on_road(shifts).fewest[6:12].min() == needed


@pytest.mark.parametrize(
    ("cheap", "dear", "chosen"),
    [
        ({}, {}, (21, 0)),
        ({"max_per_day": 2}, {}, (14, 7)),
        ({"max_per_week": 5}, {}, (5, 16)),
        ({}, {"min_per_day": 1}, (14, 7)),
        ({}, {"min_per_week": 3}, (18, 3)),
    ],
)
def test_a_types_least_and_most_hold(cheap, dear, chosen):
    menu = menu_of([kind("cheap", 6, 6, 1, **cheap), kind("dear", 6, 6, 2, **dear)], WEEK)
    found = names(covered(menu, 3 * MORNING))
    assert (found.count("cheap"), found.count("dear")) == chosen


def test_weekdays_that_must_be_alike_all_get_the_busiest_ones_shifts():
    menu = menu_of([kind("a", 6, 6)], WEEK, fleet={"same_weekdays": True})
    shifts = covered(menu, np.outer([1, 3, 1, 1, 2, 1, 2], MORNING).ravel()).shifts(0)
    assert np.bincount([shift.slot.weekday for shift in shifts]).tolist() == [3] * 5 + [1, 2]


def test_standing_shifts_count_toward_the_need_and_use_up_the_caps():
    given = GivenShifts(base=(shift_at("a", 6, 6, cost=10),))
    menu = menu_of([kind("a", 6, 6, 10)], given=given)
    assert names(covered(menu, 4 * MORNING)) == ["a"] * 3
    for limit in ({"budget": 30}, {"unit_hours": 18}, {"vehicles": 3}):
        assert names(covered(menu, 4 * MORNING, **limit)) == ["a"] * 2
    assert names(covered(menu, 4 * MORNING, budget=5)) == []


@pytest.mark.parametrize(("per_change", "kept"), [(6, ("old", "M1", "Mill")), (4, ("new", "", ""))])
def test_last_weeks_shift_gives_way_only_if_that_pays_for_two_changes(per_change, kept):
    given = GivenShifts(last_week=(shift_at("old", 6 - 168, 6, unit="M1", station="Mill"),))
    shifts = [kind("old", 6, 6, 100), kind("new", 6, 6, 90)]
    [shift] = covered(
        menu_of(shifts, given=given, cost={"per_change": per_change}), MORNING
    ).shifts(0)
    assert (shift.shift, shift.unit, shift.station) == kept


def test_the_hours_of_a_role_bind_only_its_seats_and_the_aim_can_be_the_fewest_hours():
    shifts = [
        kind("three", 6, 6, 1, crew=["Medic", "emt", "emt"]),
        kind("two", 6, 6, 2, crew=["emt"] * 2),
    ]
    menu, medics = menu_of(shifts), StaffHours(frozenset({"medic"}), 12)
    assert names(covered(menu, 3 * MORNING, staff_hours=(medics,))) == ["three", "three", "two"]
    assert names(covered(menu, 3 * MORNING, aim="seat_hours")) == ["two"] * 3


@pytest.mark.parametrize(("start", "shifts"), [(6, 3), (12, 4)])
def test_pools_share_a_cap_on_vehicles_only_while_they_are_on_duty_together(start, shifts):
    menus = [menu_of([kind("a", 6, 6)], pool="north"), menu_of([kind("a", start, 6)], pool="south")]
    needs = [need_of(menu, 2 * menu.reachable) for menu in menus]
    cover = cheapest_cover(menus, needs, Limits(vehicles=3))
    assert len(names(cover, 0) + names(cover, 1)) == shifts


def test_broken_caps_are_named_and_those_just_met_are_not():
    rosters = [(menu_of([kind("a", 6, 6, crew=["emt"] * 2)]), [shift_at("a", 6, 6, cost=10)] * 2)]

    def limits(less):
        emts = StaffHours(frozenset({"emt"}), 24 - less)
        return Limits(2 - less, 20 - less, 12 - less, (emts,), room=2 - less)

    assert broken(limits(0), rosters) == []
    assert broken(limits(1), rosters) == [
        CapName("vehicles", 1),
        CapName("room", 1),
        CapName("budget", 19),
        CapName("unit_hours", 11),
        CapName("staff_hours", 23, ("emt",)),
    ]

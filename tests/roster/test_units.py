from dataclasses import replace
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.roster.units import name_units
from tests.helpers import MONDAY

WEEK = Week(MONDAY)
UNITS = st.sampled_from(["", "", "A01", "A02", "Medic 7"])
STATIONS = st.sampled_from(["North", "South"])


def shift(hour, hours, unit="", station=""):
    span = WEEK.at(0, 60 * hour), WEEK.at(0, 60 * (hour + hours))
    return UnitShift("all", unit, "s", *span, station=station)


@given(
    shifts=st.lists(st.builds(shift, st.integers(0, 40), st.integers(1, 24), UNITS, STATIONS)),
    carried=st.lists(
        st.builds(shift, st.just(-2), st.integers(3, 9), st.just("A02"), STATIONS), max_size=1
    ),
    vehicles=st.sampled_from([None, 1]),
    signs=st.sampled_from([(), ("Medic 7", "Medic 9")]),
)
def test_no_vehicle_has_two_shifts_at_once_and_a_cap_gets_the_fewest(
    shifts, carried, vehicles, signs
):
    named = name_units(shifts, carried, vehicles, call_signs={"all": signs})
    assert sorted((s.span, s.station) for s in named) == sorted((s.span, s.station) for s in shifts)
    everything = [*carried, *named]
    for unit in {s.unit for s in named}:
        own = sorted((s for s in everything if s.unit == unit), key=lambda s: s.span)
        assert all(one.end <= other.start for one, other in pairwise(own))
        assert vehicles or len({s.station for s in own}) == 1
    if vehicles and shifts:
        peak = max(sum(s.start <= at.start < s.end for s in everything) for at in everything)
        assert len({s.unit for s in named}) <= peak


def test_an_extra_shift_leaves_the_others_their_units():
    standing = [shift(8, 12, "A02"), shift(10, 12, "A01"), shift(32, 12, "A01")]
    named = name_units([shift(6, 8), *standing])
    assert set(named) == {*standing, shift(6, 8, "A03")}


def test_call_signs_replace_last_weeks_numbers():
    shifts = [shift(8, 12, "A01"), shift(10, 12, "A02")]
    named = name_units(shifts, [shift(-4, 12, "A01")], call_signs={"all": ["M4", "M2", "M9"]})
    assert named == (replace(shifts[0], unit="M4"), replace(shifts[1], unit="M2"))


def test_a_shift_that_wraps_round_the_week_holds_its_vehicle_on_monday():
    early, later, sunday = name_units([shift(163, 12), shift(3, 8), shift(7, 12)], repeating=WEEK)
    assert early.unit != sunday.unit == later.unit


def test_a_vehicle_keeps_its_shift_from_day_to_day():
    named = name_units(
        [shift(24 * day + hour, 8) for day in range(3) for hour in (7, 9)[day % 2 :]]
    )
    assert {(s.start.hour, s.unit) for s in named} == {(7, "A01"), (9, "A02")}


def test_pools_have_their_own_vehicles_until_a_cap_makes_them_share():
    shifts = [replace(shift(7, 8), pool="north"), replace(shift(15, 8), pool="south")]
    assert [s.unit for s in name_units(shifts)] == ["north-01", "south-01"]
    assert [s.unit for s in name_units(shifts, vehicles=1)] == ["A01", "A01"]

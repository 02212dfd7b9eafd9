import itertools
import json
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.crew import assign_crews, check_crew, headcount, solve_week
from planner.crew.checker import departures
from planner.crew.inputs.seats import empty_seats
from planner.domain.run import Run, Stopped
from planner.domain.shifts import UnitShift
from planner.domain.timeline import HOUR
from planner.errors import InputError
from planner.present.crews import crew_facts, crew_files, crew_summary, why_open
from planner.settings import settings_from
from planner.wording.notices import all_worded, worded


def names(roster):
    return [seat.person for seat in roster.seats]


def every_day(*shifts):
    return ", ".join(f"{day} {shift}" for day in range(7) for shift in shifts)


@settings(max_examples=15)
@given(st.integers())
def test_seats_and_pay_match_the_best_roster_that_the_checker_accepts(service, seed):
    chance = random.Random(seed)
    ours = service(
        zone="Europe/Brussels",
        first_day=chance.choice(["2027-03-22", "2027-10-25", "2027-01-03"]),
        min_rest_hours=chance.choice([0, 11, 12]),
        weekly_rest_hours=chance.choice([0, 96]),
        max_shifts_in_a_row=chance.choice([2, 6]),
        max_nights_in_a_row=chance.choice([1, 4]),
        max_weekends_in_a_row=chance.choice([0, 1, 2]),
        forbidden_successions=[["late", "day"]],
        overtime_after_hours=20,
        effort=0.1,
    )
    kinds = ["day", "night", "early", "late", "full"]
    text = ",".join(f"{chance.choice([0, 3, 4, 5, 6])} {chance.choice(kinds)}" for _ in range(4))
    extras = [
        {},
        {"leave": "fri 12:00 to sat 08:00"},
        {"shifts": "days"},
        {"unavailable": "sat night"},
    ]
    extras += [{"pattern": "DN-W", "pattern_start": "2027-01-01", "pay_rate": 1}]
    people = [
        {"name": name, "max_hours": chance.choice([24, 36]), "pay_rate": chance.randint(10, 30)}
        | chance.choice(extras[: 4 + (name == "A")])
        for name in "AB"
    ]
    roster, staff = ours.roster(text, *people), ours.staff(*people)
    seats, _ = empty_seats(ours.shifts(text), ours.policy)

    def outcome(seats):
        hours = [sum(s.hours for s in seats if s.person == p["name"]) for p in people]
        pay = 0
        for person, worked in zip(people, hours, strict=True):
            ends = [s.end for s in seats if s.person == person["name"] and s.end > ours.week.end]
            next_workweek = sum((end - ours.week.end) / HOUR for end in ends)
            pay += person["pay_rate"] * (worked + max(worked - next_workweek - 20, 0) / 2)
        return sum(not seat.person for seat in seats), -sum(hours), pay

    rosters = sorted(
        (
            [replace(seat, person=name) for seat, name in zip(seats, chosen, strict=True)]
            for chosen in itertools.product(["A", "B", ""], repeat=4)
        ),
        key=outcome,
    )
    best = next(
        seats
        for seats in rosters
        if not check_crew(seats, staff, ours.policy, ours.week)
        and not departures(seats, staff, ours.policy, ours.week)
    )
    assert len(roster.open_seats) == outcome(best)[0]
    if "pattern" not in people[0]:  # a pattern comes before pay, and so does an even shortage
        goals = 2 if roster.open_seats else 3
        assert outcome(roster.seats)[:goals] == outcome(best)[:goals]
    assert roster.pay == outcome(roster.seats)[2]


def test_a_paramedic_takes_an_emt_seat_but_not_the_reverse(service):
    ours = service(crew=["Paramedic", "EMT"])
    medics = [{"name": name, "role": "paramedic"} for name in "PQ"]
    assert ours.roster("0 day", *medics).is_complete()
    (gap,) = ours.roster("0 day", "A", "B").open_seats
    assert gap.seat.role == "Paramedic"
    assert "nobody has the role" in why_open(gap)


def test_roles_may_be_any_words_and_the_default_crew_is_two_of_them(service):
    ours = service()
    staff = ours.staff({"name": "A", "role": "Chauffeur"}, {"name": "B", "role": "Infirmière"})
    shifts = [replace(shift, shift="typed") for shift in ours.shifts("0 day")]
    roster = assign_crews(shifts, staff, ours.settings, ours.week)
    assert sorted(names(roster)) == ["A", "B"]
    assert 'no shift called "typed"' in worded(roster.notices[0])


def test_overtime_goes_to_the_cheap_only_while_it_is_cheaper(service):
    shifts = "0 day, 1 day, 2 day, 3 day, 4 day"
    cheap = {"name": "A", "pay_rate": 20}
    for other_rate, pay in ((31, 40 * 20 + 20 * 30), (21, 36 * 20 + 24 * 21)):
        roster = service(preset="us").roster(shifts, cheap, {"name": "B", "pay_rate": other_rate})
        assert (roster.pay, roster.status) == (pay, "optimal")


def test_contracted_hours_are_paid_anyway_and_so_are_used_first(service):
    salaried = {"name": "A", "pay_rate": 50, "contracted_hours": 36}
    roster = service().roster("0 day, 1 day", salaried, {"name": "B", "pay_rate": 10})
    assert (names(roster), roster.pay) == (["A", "A"], 36 * 50)


def test_leave_takes_its_share_off_the_contracted_hours(service):
    away = {"name": "A", "pay_rate": 10, "contracted_hours": 35, "leave": "wed-sun"}
    roster = service().roster("0 day", away)
    assert (roster.overtime_hours, roster.pay) == (2, 130)


def test_leave_that_starts_in_mid_shift_closes_the_whole_shift(service):
    roster = service().roster("0 night, 2 day", {"name": "A", "leave": "2027-01-05"})
    assert names(roster) == ["", "A"]
    assert why_open(roster.open_seats[0]) == "of 1 qualified, 1 on leave"


def test_hours_and_rest_are_real_time_when_the_clocks_change(service):
    autumn = service(zone="Europe/Brussels", first_day="2027-10-25")
    assert not autumn.roster("5 night", {"name": "A", "max_hours": 12}).is_complete()
    for first_day, lawful in (("2027-03-15", True), ("2027-03-22", False)):
        spring = service(zone="Europe/Brussels", first_day=first_day, min_rest_hours=12)
        assert spring.roster("5 day, 6 day", "A").is_complete() == lawful


def test_rest_does_not_wrap_round_the_week(service):
    assert service().roster("0 day, 6 night", "A").is_complete()


def test_long_shifts_are_filled_by_default_and_explained_when_they_cannot_be(service):
    ours = service()
    shifts = [UnitShift("all", "A1", "full", ours.week.at(0, 420), ours.week.at(2, 420))]
    assert assign_crews(shifts, ours.staff("A"), ours.settings, ours.week).is_complete()
    staff = ours.staff({"name": "A", "max_hours": 40})
    roster = assign_crews(shifts, staff, ours.settings, ours.week)
    assert "fewer hours than this shift lasts" in why_open(roster.open_seats[0])
    assert "lasts 48 hours" in worded(roster.notices[0])
    assert "1 more of any role, on up to 48 hours" in crew_summary(roster)


def test_the_extra_people_named_are_the_fewest_that_close_the_seats(service):
    ours, shifts = service(crew=["paramedic", "emt"]), every_day("day", "night")

    def staff(paramedics):
        medics = (
            {"name": f"P{n}", "role": "paramedic", "max_hours": 48} for n in range(paramedics)
        )
        return [*medics, *({"name": f"E{n}", "max_hours": 48} for n in range(5))]

    facts = crew_facts(ours.roster(shifts, *staff(2)))
    assert (facts["status"], len(facts["open_seats"]), facts["fewest_open_seats"]) == (
        "short",
        6,
        6,
    )
    assert facts["extra_people"] == {"paramedic": 2}
    assert json.loads(json.dumps(facts, allow_nan=False)) == facts
    assert [ours.roster(shifts, *staff(n)).is_complete() for n in (3, 4)] == [False, True]


def test_open_seats_leave_as_many_whole_crews_as_possible(service):
    roster = service(crew=["any", "any"]).roster("0 day, 0 day", "A", "B")
    assert [bool(name) for name in names(roster)] == [True, True, False, False]


def test_a_pin_holds_against_pay(service):
    dear = {"name": "A", "pay_rate": 99, "pinned": "2027-01-05 night; wed 19:00"}
    roster = service().roster("1 day, 1 night, 2 night", dear, {"name": "B", "pay_rate": 1})
    assert names(roster) == ["B", "A", "A"]


def test_a_pin_with_a_choice_makes_way_for_another(service):
    roster = service().roster("0 night, 1 day, 1 night", {"name": "A", "pinned": "tue; mon"}, "B")
    assert names(roster) == ["A", "B", "A"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"pinned": "mon night; tue day"}, "min_rest_hours, given the pins to"),
        ({"pinned": "mon day", "leave": "mon 18:00-20:00"}, "rule leave"),
        ({"pinned": "mon day; tue day", "max_hours": 20}, "max_hours"),
        ({"pinned": "fri day"}, "no such shift"),
        ({"pinned": "wed day"}, "already pinned to First"),
    ],
)
def test_a_pin_that_cannot_hold_names_the_person_and_the_rule(service, row, words):
    people = {"name": "First", "pinned": "wed day"}, {"name": "Second"} | row
    with pytest.raises(InputError, match=f"Second is pinned.*{words}"):
        service().roster("0 day, 0 night, 1 day, 2 day", *people)


def test_a_pattern_is_worked_even_by_the_dearest(service):
    patterned = {"name": "A", "pay_rate": 99, "pattern": "DDNN----", "pattern_start": "2026-12-28"}
    others = ({"name": name, "pay_rate": 1} for name in "BCD")
    roster = service().roster(every_day("day", "night"), patterned, *others)
    worked = [(seat.start.day, seat.shift) for seat in roster.seats if seat.person == "A"]
    assert worked == [(5, "day"), (6, "day"), (7, "night"), (8, "night")]


def test_a_day_of_a_pattern_is_one_shift(service):
    patterned = {"name": "A", "pay_rate": 99, "pattern": "W-", "pattern_start": "2027-01-04"}
    roster = service(min_rest_hours=4).roster(
        "0 early, 0 night", patterned, {"name": "B", "pay_rate": 1}
    )
    assert names(roster) == ["A", "B"]


def test_a_loose_pattern_gives_way_to_an_open_seat(service):
    person = {"name": "A", "pattern": "24/48", "pattern_start": "2027-01-04"}
    assert names(service().roster("0 full, 2 full", person)) == ["A", ""]
    assert names(service(strict_patterns=False).roster("0 full, 2 full", person)) == ["A", "A"]


def test_staff_stay_in_their_pool_unless_another_needs_them(service):
    people = [{"name": "N", "pool": "North"}, {"name": "S", "pool": "south"}]
    assert names(service().roster("0 day north, 0 day south", *people)) == ["N", "S"]
    busy_north = "0 day north, 0 late north, 3 day south"
    assert service().roster(busy_north, *people).is_complete()
    assert "kept to other pools" in crew_summary(
        service(share_pools=False).roster(busy_north, *people)
    )


def test_requests_are_granted_where_they_cost_nothing(service):
    people = [{"name": "A", "request_off": "mon"}, {"name": "B", "request_on": "tue night"}, "C"]
    roster = service().roster("0 day, 1 day, 1 night, 2 day", *people)
    assert (names(roster)[0] != "A", names(roster)[2]) == (True, "B")
    cheap = {"name": "A", "request_off": "mon", "pay_rate": 10}
    roster = service().roster("0 day", cheap, {"name": "B", "pay_rate": 11})
    assert all_worded(roster.people[0].requests_refused) == ('off "mon" (Mon)',)


def test_work_comes_in_blocks_with_steady_starts_and_even_hours(service):
    ours = service(weights={"fair_weekends": 0})
    roster = ours.roster(
        ", ".join(f"{d} {s}" for d in range(6) for s in ("early", "late")), *"ABCD"
    )
    for name in "ABCD":
        own = [seat for seat in roster.seats if seat.person == name]
        assert len({seat.shift for seat in own}) == 1
        assert (len(own), (own[-1].start - own[0].start).days) == (3, 2)


def test_the_same_input_gives_the_same_files(service):
    people = [{"name": f"P{n}", "pay_rate": 20 + n % 3} for n in range(7)]
    first, second = (service().roster(every_day("day", "night", "late"), *people) for _ in range(2))
    assert crew_files(first) == crew_files(second)


def test_a_roster_that_fails_its_check_is_never_returned(service, monkeypatch):
    monkeypatch.setattr(solve_week, "improve", lambda *_: (((0, 1),), False))
    with pytest.raises(RuntimeError, match="min_rest_hours"):
        service().roster("0 day, 0 night", "A")


def test_running_out_of_time_is_warned_about(service):
    roster = service(seconds=1e-6).roster("0 day", "A")
    assert "stopped after" in worded(roster.notices[-1])
    assert not roster.optimal


def test_more_than_a_week_of_shifts_is_refused_and_none_is_fine(service):
    with pytest.raises(InputError, match="--weeks"):
        service().roster("0 day, 7 day", "A")
    assert service().roster("", "A").is_complete()


def test_names_that_match_nothing_are_reported(service):
    with pytest.raises(InputError, match=r'A, column shifts.*Did you mean "night"'):
        service().roster("0 day", {"name": "A", "shifts": "nigt"})
    ours = service(crew=["emt"], forbidden_successions=[["nite", "day"]])
    warnings = " ".join(all_worded(ours.roster("0 day", "A", {"name": "B", "role": "ETM"}).notices))
    assert '"nite", which is not a shift' in warnings
    assert 'No seat suits the role "ETM"' in warnings


def test_a_role_whose_shift_does_not_run_this_week_is_not_doubted(service):
    ours = service(crew=["emt"])
    menu = [{"name": "day", "hours": 12, "crew": ["emt"]}, {"hours": 8, "crew": ["doctor"]}]
    settings = settings_from({"shift": menu})
    staff = ours.staff("A", {"name": "B", "role": "doctor"})
    assert assign_crews(ours.shifts("0 day"), staff, settings, ours.week).notices == ()


def test_people_work_only_when_they_are_available(service):
    volunteer = {"name": "V", "pay_rate": 0, "available": "mon-fri 14:00-23:00; sat night"}
    roster = service().roster("0 day, 1 late, 5 night", volunteer, {"name": "B", "pay_rate": 9})
    assert (names(roster), roster.notices) == (["B", "V", "V"], ())


@pytest.mark.parametrize(
    ("rules", "shifts", "filled"),
    [
        ({"min_shifts_in_a_row": 2}, "1 day, 2 day, 4 day", 2),
        ({"min_days_off_in_a_row": 2}, "1 day, 3 day", 1),
        ({"max_shifts_of_type": {"Night": 1}}, "1 night, 3 night, 5 day", 2),
    ],
)
def test_the_shortest_runs_and_the_most_of_a_type_hold(service, rules, shifts, filled):
    assert service().roster(shifts, "A").is_complete()
    roster = service(**rules).roster(shifts, "A")
    assert sum(map(bool, names(roster))) == filled
    assert next(iter(rules)) in why_open(roster.open_seats[0])


def test_days_and_nights_are_not_mixed_in_a_run(service):
    weights = dict.fromkeys(("start_change", "fair_nights", "fair_hours", "isolated_shift"), 0)
    people = [{"name": name, "max_hours": 24} for name in "AB"]
    roster = service(weights=weights).roster("1 day, 2 night, 3 night, 4 late", *people)
    assert names(roster)[1] == names(roster)[2]


def test_headcount_follows_the_hours_or_the_peak_with_leave_added(service):
    ours = service(crew=["paramedic", "emt", "emt"], leave_allowance=0.2, full_time_hours=42)
    round_the_clock = ours.shifts(every_day("day", "night"))
    assert headcount(round_the_clock, ours.settings) == {"emt": 10, "paramedic": 5}
    fortnight = ours.shifts(", ".join(f"{day} day, {day} night" for day in range(14)))
    assert headcount(fortnight, ours.settings) == {"emt": 10, "paramedic": 5}
    one_busy_day = ours.shifts("0 day, 0 day, 0 night, 0 night")
    assert headcount(one_busy_day, ours.settings) == {"emt": 10, "paramedic": 5}


def test_allowed_pools_hold_even_when_only_one_pool_has_shifts(service):
    roster = service().roster("0 day north", {"name": "A", "pools": "south"})
    assert names(roster) == [""]
    assert 'the pool "south", which has no shifts' in worded(roster.notices[0])


def test_an_open_seat_says_what_stops_each_person_and_a_board_sees_no_key(service):
    people = (
        {"name": "A", "max_hours": 8},
        {"name": "B", "leave": "mon"},
        {"name": "C", "leave": "mon"},
    )
    (gap,) = service().roster("0 day", *people).open_seats
    rules = {name: obstacle.values["rule"] for name, obstacle in gap.obstacles.items()}
    assert rules == {"A": "too_long", "B": "leave", "C": "leave"}
    plain = "of 3 qualified, 2 on leave, 1 allowed fewer hours than this shift lasts"
    assert (why_open(gap, "board"), why_open(gap)) == (plain, f"{plain} (max_hours)")


def test_a_season_reports_its_weeks_and_can_be_stopped_between_them(service):
    seen = []
    run = Run(lambda *report: seen.append(report), lambda: ("Weeks crewed", 1, 3) in seen)
    with run, pytest.raises(Stopped):
        service(weeks=3).roster("0 day, 7 day, 14 day", "A")
    assert [done for step, done, _ in seen if step == "Weeks crewed"] == [0, 1]

"""Shifts before ``changes_from`` never change, and count toward the rules for the rest."""

import random
from dataclasses import replace

import pytest

from planner.crew import check_crew
from planner.present.crews import breach_in_words
from planner.wording.notices import all_worded, worded


def names(roster):
    return "".join(seat.person or "-" for seat in roster.seats)


@pytest.mark.parametrize(
    ("rules", "person", "expected"),
    [
        ({}, {"unavailable": "mon"}, "AAAA"),
        ({}, {"pinned": "mon night"}, "AAAA"),
        ({}, {"pinned": "tue"}, "AAAA"),
        ({}, {"max_hours": 36, "pinned": "wed"}, "AAAB"),
        ({}, {"max_hours": 12}, "AABB"),
        ({}, {"shifts": "nights"}, "AABB"),
        ({"min_rest_hours": 13}, {}, "AABA"),
        ({"max_shifts_in_a_row": 2}, {}, "AABA"),
        ({"max_shifts_of_type": {"day": 2}}, {}, "AABB"),
        ({"weekly_rest_hours": 96}, {}, "AAAB"),
    ],
)
def test_the_past_stays_and_counts_whatever_the_rules_now_say(service, rules, person, expected):
    shifts, ours = "0 day, 1 day, 2 day, 5 day", service(**rules)
    published = ours.write(service().roster(shifts, "A"))
    people = {"name": "A"} | person, "B"
    again = ours.roster(shifts, *people, published=published, changes_from=ours.week.at(1, 1200))
    assert names(again) == expected
    breaches = check_crew(again.seats, ours.staff(*people), ours.policy, ours.week)
    assert all(breach_in_words(breach) in str(all_worded(again.notices)) for breach in breaches[:1])


@pytest.mark.parametrize(
    ("day", "hours", "idle"), [(1, 12, 0), (3, 24, 0), (4, 24, 1), (6, 24, 11)]
)
def test_a_leavers_contract_runs_to_the_day_that_they_leave(service, day, hours, idle):
    ours, leaver = service(), {"name": "A", "contracted_hours": 35, "pay_rate": 10}
    published = ours.write(ours.roster("0 day, 2 day", leaver))
    now, other = ours.week.at(day, 6 * 60), {"name": "B", "pay_rate": 12}
    again = ours.roster("0 day, 2 day", other, published=published, changes_from=now)
    load = again.people[-1]
    assert (load.hours, load.idle_hours, load.pay) == (hours, idle, 10 * (hours + idle))


def test_a_leaver_with_no_time_given_is_warned_of(service):
    ours = service()
    again = ours.roster("0 day", "B", published=ours.write(ours.roster("0 day", "A")))
    assert worded(again.notices[0]).startswith("A cannot be found") and "--changes-from" in worded(
        again.notices[0]
    )


def test_relief_is_not_someone_that_the_crew_must_not_ride_with(service):
    ours = service(crew=["any", "any"])
    published = ours.write(ours.roster("0 day", "A", "B"))
    people = [{"name": "A", "not_with": "C"}, {"name": "B", "unavailable": "mon 13:00-24:00"}]
    people += [{"name": "C", "pay_rate": 1}, {"name": "D", "pay_rate": 9}]
    again = ours.roster("0 day", *people, published=published, changes_from=ours.week.at(0, 780))
    assert sorted(names(again)) == ["A", "B", "D"]


def test_a_table_that_lost_its_columns_still_gives_the_past(service):
    ours = service()
    published = ours.write(first := ours.roster("0 day, 3 day", "A"))
    rows = [line.split(",") for line in (published / "crew.csv").read_text().split()]
    (published / "crew.csv").write_text("\n".join(",".join([*r[2:4], r[5]]) for r in rows))
    again = ours.roster("0 day, 3 day", "B", published=published, changes_from=ours.week.at(2, 0))
    assert again.seats == (first.seats[0], replace(first.seats[1], person="B"))


@pytest.mark.parametrize("seed", range(3))
def test_no_change_to_staff_rules_or_shifts_reaches_the_past(service, seed):
    chance = random.Random(seed)

    def anyhow():
        return service(
            weeks=2,
            crew=chance.choice([["any"], ["paramedic", "emt"], ["any", "any"]]),
            zone="Europe/Brussels",
            first_day=("2027-03-22", "2027-03-21")[seed % 2],
            min_rest_hours=chance.choice([0, 11, 30]),
            weekly_rest_hours=chance.choice([0, 35, 96]),
            max_shifts_in_a_row=chance.randint(1, 6),
            max_nights_in_a_row=chance.randint(1, 3),
            max_weekends_in_a_row=chance.randint(0, 2),
            max_shifts_of_type={"night": chance.randint(1, 4)},
            forbidden_successions=chance.choice([[], [["day", "night"], ["late", "early"]]]),
            reference_weeks=chance.choice([1, 3]),
            **chance.choice([{}, {"overtime_after_hours": 20, "workweek_start": "wed 07:00"}]),
            effort=0.05,
        )

    def people(names):
        extras = [{}, {}, {"leave": "2027-03-24 12:00 to 2027-03-30 12:00"}, {"shifts": "nights"}]
        extras += [{"contracted_hours": 20}, {"request_on": "tue"}, {"request_off": "mon"}]
        return [
            {"name": name, "role": chance.choice(["paramedic", "emt"]), "pay_rate": 10}
            | {"max_hours": chance.choice([24, 48, 60])}
            | chance.choice(extras)
            for name in names
        ]

    def shifts():
        kinds = ["day", "night", "early", "late"]
        return ",".join(f"{chance.randrange(14)} {chance.choice(kinds)}" for _ in range(16))

    ours, text, staff = anyhow(), shifts(), people("ABCD")
    first = ours.roster(text, *staff)
    since = {
        "published": ours.write(first),
        "changes_from": ours.week.at(chance.randrange(14), 300),
    }
    same = ours.roster(text, *staff, **since)
    if first.is_complete():
        assert (same.changes, same.people) == ((), first.people)
    staff = [
        person | {"leave": "tue 08:00-09:00"} for person in people("BCDE" if seed % 3 else "CE")
    ]
    again = anyhow().roster(chance.choice([text, shifts()]), *staff, **since)
    for roster in (same, again):
        past = [[s for s in r.seats if s.start < since["changes_from"]] for r in (first, roster)]
        assert sorted(past[0], key=repr) == sorted(past[1], key=repr)


@pytest.mark.parametrize(
    ("typed", "rate"), [("20.125", 20.125), ("20,125", 20.125), ("€ 20,50", 20.5), ("?", None)]
)
def test_a_leavers_rate_is_read_as_a_spreadsheet_saved_it(service, typed, rate):
    ours = service()
    published = ours.write(ours.roster("0 day", "A"))
    (published / "people.csv").write_text(f"person;role;pay_rate\nA;emt;{typed}\n", "utf-8")
    other, now = {"name": "B", "pay_rate": 9}, ours.week.at(2, 0)
    again = ours.roster("0 day", other, published=published, changes_from=now)
    assert again.people[-1].pay_rate == rate
    assert ("leaver_without_pay_rate" in [each.code for each in again.notices]) == (rate is None)

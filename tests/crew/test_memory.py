import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.crew import check_crew
from planner.errors import InputError
from planner.present.crews import crew_summary, why_open
from planner.wording.notices import worded

ROUND_THE_CLOCK = ", ".join(f"{day} {shift}" for day in range(7) for shift in ("day", "night"))


def names(roster):
    return [seat.person for seat in roster.seats]


@pytest.mark.parametrize(
    ("rules", "last_week", "this_week", "rule"),
    [
        ({}, "6 night", "0 day", "min_rest_hours"),
        ({"max_shifts_in_a_row": 3}, "4 day, 5 day, 6 day", "0 day", "max_shifts_in_a_row"),
        ({"max_nights_in_a_row": 2}, "5 night, 6 night", "0 night", "max_nights_in_a_row"),
        ({"max_weekends_in_a_row": 1}, "5 day", "6 day", "max_weekends_in_a_row"),
        (
            {"forbidden_successions": [["late", "day"]], "min_rest_hours": 8},
            "6 late",
            "0 day",
            "forbidden",
        ),
        ({"weekly_rest_hours": 78}, "6 night", "3 day", "weekly_rest_hours"),
    ],
)
def test_rules_hold_across_the_previous_week(service, rules, last_week, this_week, rule):
    ours = service(**rules)
    previous = ours.write(ours.roster(last_week, "A"))
    ours.next_week()
    assert ours.roster(this_week, "A").is_complete()
    assert rule in why_open(ours.roster(this_week, "A", previous=previous).open_seats[0])


def test_nights_and_weekends_even_out_from_week_to_week(service):
    ours, previous = service(change_price_hours=0), None
    for _ in range(4):
        roster = ours.roster("0 day, 0 day, 0 day, 0 night, 5 day", *"ABCD", previous=previous)
        previous = ours.write(roster)
        ours.next_week()
    assert [(load.total_nights, load.total_weekend_shifts) for load in roster.people] == [
        (1, 1)
    ] * 4


def test_a_sick_call_changes_only_the_shift_that_it_must(service):
    ours = service()
    first = ours.roster(ROUND_THE_CLOCK, *"ABCD")
    published, sick = ours.write(first), first.seats[4].person
    assert ours.roster(ROUND_THE_CLOCK, *"ABCDE", published=published).changes == ()
    people = [{"name": n, "unavailable": "wed 08:00-09:00" * (n == sick)} for n in "ABCDE"]
    again = ours.roster(ROUND_THE_CLOCK, *people, published=published)
    assert [n for n in range(14) if names(again)[n] != names(first)[n]] == [4]
    assert [(change.kind, change.seat.unit) for change in again.changes] == [
        ("off", "A4"),
        ("on", "A4"),
    ]
    assert f"{sick} comes off Wed 06 Jan 07:00 day on A4" in crew_summary(again)


def test_a_re_run_leaves_the_past_alone(service):
    ours, shifts = service(), "0 day, 3 day"
    a, b = ({"name": name, "max_hours": 12} for name in "AB")
    published = ours.write(ours.roster(shifts, a | {"pinned": "mon"}, b))
    sick = b | {"unavailable": "thu"}
    assert names(ours.roster(shifts, a, sick, published=published)) == ["B", "A"]
    late = ours.roster(shifts, a, sick, published=published, changes_from=ours.week.at(2, 0))
    assert names(late) == ["A", ""]


def test_people_keep_their_units_in_a_re_run(service):
    ours, shifts = service(), "0 day, 0 day, 0 day"
    first = ours.roster(shifts, *"ABC")
    again = ours.roster(shifts, "D", *names(first)[:0:-1], published=ours.write(first))
    assert names(again) == ["D", *names(first)[1:]]


@pytest.mark.parametrize("given_as", ["published", "previous"])
def test_a_re_run_remembers_last_week_and_counts_this_one_once(service, given_as):
    ours = service()
    previous = ours.write(ours.roster("6 night", "A"))
    ours.next_week()
    folder = ours.write(ours.roster("0 day", "A", "B", previous=previous))
    for revision in (1, 2):
        again = ours.roster("0 day", "A", {"name": "B", "unavailable": "mon"}, **{given_as: folder})
        folder = ours.write(again)
        assert names(again) == [""]
        assert [load.total_shifts for load in again.people] == [1, 0]
        assert again.edition.revision == revision


def test_edits_to_last_weeks_table_are_what_counts(service):
    ours = service()
    previous = ours.write(ours.roster("6 night", "A"))
    path = previous / "crew.csv"
    path.write_text(path.read_text().replace(",A,", ",b,"))
    ours.next_week()
    assert names(ours.roster("0 day", "B", "A", previous=previous)) == ["A"]


def test_the_wrong_folder_is_named(service, tmp_path):
    ours = service()
    assert "has no crew.csv" in worded(ours.roster("0 day", "A", previous=tmp_path).notices[0])
    with pytest.raises(InputError, match=r"has no crew\.csv"):
        ours.roster("0 day", "A", published=tmp_path)
    folder = ours.write(ours.roster("0 day", "A"))
    (folder / "crew_state.json").write_text("[]")
    with pytest.raises(InputError, match="damaged"):
        ours.roster("0 day", "A", published=folder)
    (folder / "crew_state.json").unlink()
    ours.week = ours.week.shifted(2)
    assert "last week's shifts are unknown" in worded(
        ours.roster("0 day", "A", previous=folder).notices[0]
    )
    with pytest.raises(InputError, match="give it as --previous"):
        ours.roster("0 day", "A", published=folder)
    ours.week = ours.week.shifted(-3)
    with pytest.raises(InputError, match="after the week"):
        ours.roster("0 day", "A", previous=folder)


def test_a_name_that_is_gone_since_last_week_is_warned_about(service):
    ours = service()
    previous = ours.write(ours.roster("6 night", "Medic 1"))
    ours.next_week()
    assert "Medic 1 worked last week" in worded(
        ours.roster("0 day", "M1", previous=previous).notices[0]
    )


@settings(max_examples=8)
@given(st.integers())
def test_a_run_of_weeks_stays_lawful_and_a_re_run_with_no_news_changes_nothing(service, seed):
    chance = random.Random(seed)
    ours = service(
        crew=chance.choice([["any"], ["paramedic", "emt"], ["emt", "any"]]),
        zone="America/New_York",
        first_day=chance.choice(["2027-03-07", "2027-03-08", "2027-11-01"]),
        min_rest_hours=chance.choice([0, 8, 11]),
        weekly_rest_hours=chance.choice([0, 35, 60]),
        max_shifts_in_a_row=chance.randint(1, 6),
        max_nights_in_a_row=chance.randint(1, 3),
        max_weekends_in_a_row=chance.randint(1, 2),
        forbidden_successions=[["night", "late"], ["late", "early"]],
        share_pools=chance.random() < 0.5,
        strict_patterns=chance.random() < 0.5,
        reference_weeks=chance.choice([1, 2]),
        overtime_after_hours=20,
        workweek_start=chance.choice(["sun", "wed 07:00"]),
        effort=0.1,
    )
    extras = [{}, {"leave": "sun 23:00 to mon 09:00"}, {"shifts": "nights"}, {"pool": "a"}]
    extras += [{"pattern": "DN-W", "pattern_start": "2027-01-01"}, {"request_off": "sat"}]
    extras += [{"available": "mon-sat"}]
    people = [
        {
            "name": name,
            "role": chance.choice(["paramedic", "emt"]),
            "pay_rate": chance.randint(1, 3),
        }
        | chance.choice(extras)
        for name in "ABCDE"
    ]
    people[0] |= {"partner": "B", "not_with": "C"}
    kinds, previous = ["day", "night", "early", "late", "full"], None
    for _ in range(2):
        shifts = ",".join(
            f"{chance.randrange(7)} {chance.choice(kinds)} {chance.choice('ab')}" for _ in range(10)
        )
        roster = ours.roster(shifts, *people, previous=previous)
        previous = ours.write(roster)
        assert (
            check_crew(roster.seats, ours.staff(*people), ours.policy, ours.week, roster.earlier)
            == []
        )
        assert ours.roster(shifts, *people, published=previous).changes == ()
        ours.next_week()

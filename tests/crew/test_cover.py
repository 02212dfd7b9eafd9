"""Sick calls beside the weeks that follow, and in mid-shift."""

import pytest

from planner.crew import check_crew
from planner.errors import InputError
from planner.present.crews import why_open
from planner.wording.notices import worded


def names(roster):
    return [seat.person for seat in roster.seats]


@pytest.mark.parametrize(
    ("rules", "sunday", "next_week", "rule"),
    [
        ({}, "6 full", "0 full", "min_rest_hours"),
        ({"max_shifts_in_a_row": 2}, "6 day", "0 day, 1 day", "max_shifts_in_a_row"),
        ({"max_nights_in_a_row": 1}, "6 night", "0 night", "max_nights_in_a_row"),
        ({"max_weekends_in_a_row": 1}, "6 day", "5 day", "max_weekends_in_a_row"),
        ({"weekly_rest_hours": 78}, "6 night", "3 day, 5 day", "weekly_rest_hours"),
        ({"reference_weeks": 2, "max_hours": 16}, "6 full", "3 day", "max_hours"),
    ],
)
def test_cover_respects_the_week_published_after_it(
    service, rules, sunday, next_week, rule, tmp_path
):
    ours = service(**rules)
    a, b, c = ({"name": n, "pay_rate": pay} for n, pay in zip("ABC", (1, 2, 3), strict=True))
    first = ours.write(ours.roster(sunday, a | {"pinned": "sun"}, b, c))
    ours.next_week()
    second = ours.roster(next_week, b, previous=first)
    following, ours.week = ours.write(second), ours.week.shifted(-1)
    people = a | {"unavailable": "sun"}, b, c
    found = ours.roster(sunday, *people, published=first)
    assert names(found) == ["C"]
    assert str(following) in worded(found.notices[0])
    following = following.rename(tmp_path / "elsewhere")
    assert names(ours.roster(sunday, *people, published=first, following=following)) == ["C"]
    blind = ours.roster(sunday, *people, published=first)
    breaches = check_crew(
        blind.seats, ours.staff(*people), ours.policy, ours.week, (), second.seats
    )
    assert (names(blind), {breach.rule for breach in breaches}) == (["B"], {rule})


def test_cover_in_a_season_changes_no_other_week(service):
    ours, shifts = service(weeks=2), "6 full, 7 full"
    a, b, c = ({"name": n, "pay_rate": pay} for n, pay in zip("ABC", (1, 2, 3), strict=True))
    season = ours.write(ours.roster(shifts, a, b, c))
    again = ours.roster(shifts, a | {"unavailable": "2027-01-10"}, b, c, published=season)
    assert (names(again), len(again.changes)) == (["C", "B"], 2)


def test_one_week_of_a_season_remembers_the_others(service):
    ours = service(weeks=3)
    a, b, c = ({"name": n, "pay_rate": pay} for n, pay in zip("ABC", (1, 2, 3), strict=True))
    season = ours.write(ours.roster("6 full, 13 full, 14 full", a, b, c))
    ours.week = ours.week.shifted(1)
    topped_up = ours.roster("3 day, 6 full", a, b, c, base=season)
    assert (names(topped_up), topped_up.revision, len(topped_up.earlier)) == (["A", "A"], 1, 1)
    sick = ours.roster(
        "3 day, 6 full", a | {"unavailable": "sun"}, b, c, published=ours.write(topped_up)
    )
    assert names(sick) == ["A", "C"]


def test_a_pin_in_a_seasons_next_week_is_kept_free(service):
    pinned = {"name": "A", "pay_rate": 1, "pinned": "2027-01-11"}
    roster = service(weeks=2).roster("6 night, 7 day", pinned, {"name": "B", "pay_rate": 2})
    assert names(roster) == ["B", "A"]


def test_a_day_off_in_a_pattern_is_worked_only_if_allowed(service):
    person = {"name": "A", "pattern": "24/48", "pattern_start": "2027-01-04"}
    assert "overtime_cover" in why_open(service().roster("0 full, 2 full", person).open_seats[0])
    ours, dear = service(overtime_cover=True), {"name": "B", "pay_rate": 99}
    assert names(ours.roster("0 full, 2 full", person)) == ["A", "A"]
    assert names(ours.roster("0 full, 2 full", person | {"pay_rate": 1}, dear)) == ["A", "B"]


@pytest.mark.parametrize(
    ("now", "parts"), [(13, [("A", 6), ("C", 6)]), (14, [("A", 6), ("", 1), ("C", 5)])]
)
def test_someone_who_goes_home_is_relieved_and_keeps_the_hours_worked(service, now, parts):
    ours = service(crew=["paramedic", "emt"])
    medic, (shift,) = {"name": "P", "role": "paramedic"}, ours.shifts("0 day")
    folder = ours.write(ours.roster("0 day", medic, "A"))
    people = medic, {"name": "A", "unavailable": "2027-01-04 13:00-24:00"}, "C"
    for changes_from, changes in ((ours.week.at(0, now * 60), len(parts)), (None, 0)):
        roster = ours.roster("0 day", *people, published=folder, changes_from=changes_from)
        folder = ours.write(roster)
        if changes_from or now == 13:
            assert [(s.person, s.hours) for s in roster.seats_of(shift)] == [("P", 12), *parts]
            assert len(roster.changes) == changes
        if changes_from:
            assert [load.hours for load in roster.people] == [12, 6, parts[-1][1]]
            assert len(roster.running([shift])[0].off_road) == now - 13
    (breach,) = check_crew(roster.seats[:-1], ours.staff(*people), ours.policy, ours.week)
    assert breach.rule == "crew"


def test_the_folder_given_as_next_must_be_later(service):
    ours = service()
    folder = ours.write(ours.roster("0 day", "A"))
    with pytest.raises(InputError, match="the week that follows"):
        ours.roster("0 day", "A", published=folder, following=folder)

from collections import Counter
from dataclasses import replace

import pytest

from planner.crew import check_crew, solve_week
from planner.errors import InputError
from planner.present.crews import crew_files
from planner.rota import Rota, RotaDuty, RotaLine
from planner.wording.notices import worded

TWO_A_DAY = ", ".join(f"{day} day" for day in range(7) for _ in range(2))
DAY = RotaDuty("day", 420, 420)
FIRST_HALF, SECOND_HALF = RotaLine((DAY,) * 4 + (None,) * 3), RotaLine((None,) * 4 + (DAY,) * 3)
ROTA = Rota((SECOND_HALF, RotaLine((None,) * 7, is_relief=True), FIRST_HALF))


def names(roster):
    return [seat.person for seat in roster.seats]


def crews(roster):
    people = names(roster)
    return [set(people[n : n + 2]) for n in range(0, len(people), 2)]


def daily(weeks):
    return ", ".join(f"{day} day" for day in range(7 * weeks))


def test_people_keep_their_shifts_partners_and_vehicles(service):
    ours = service(crew=["any", "any"])
    first = ours.roster(TWO_A_DAY, *"ABCDEFGH")
    ours.next_week()
    second = ours.roster(TWO_A_DAY, *"HGFEDCBA", previous=ours.write(first))
    assert (first.kept, second.kept, crews(second)) == (None, 1, crews(first))


@pytest.mark.parametrize(("price", "who"), [(4, "A"), (1, "B")])
def test_a_change_is_made_only_if_it_saves_its_price(service, price, who):
    ours = service(change_price_hours=price)
    previous = ours.write(ours.roster("0 day", "A"))
    ours.next_week()
    people = {"name": "A", "pay_rate": 11}, {"name": "B", "pay_rate": 9}  # saves 2.4 hours' pay
    assert names(ours.roster("0 day", *people, previous=previous)) == [who]


def test_a_request_is_worth_a_swap(service):
    ours, people = service(), [{"name": name, "max_hours": 12} for name in "AB"]
    previous = ours.write(ours.roster("0 day, 3 day", people[0] | {"pinned": "mon"}, people[1]))
    ours.next_week()
    asking = people[0] | {"request_off": "mon"}
    assert names(ours.roster("0 day, 3 day", asking, people[1], previous=previous)) == ["B", "A"]


def test_fixed_partners_ride_together_until_one_is_away(service):
    ours = service(crew=["paramedic", "emt"])
    people = [{"name": n, "role": "paramedic", "pay_rate": 30 + ord(n) % 5} for n in "PQRS"]
    people += [{"name": name, "pay_rate": 20} for name in "BCD"]
    dear = {"name": "A", "pay_rate": 25, "partner": "p", "contracted_hours": 36}
    roster = ours.roster(TWO_A_DAY, *people, dear)
    assert {frozenset(crew) for crew in crews(roster) if crew & {*"AP"}} == {frozenset("AP")}
    roster = ours.roster(TWO_A_DAY, *people, dear | {"leave": "mon-sun"})
    assert roster.is_complete()
    assert "P" in names(roster)


def test_a_part_timers_partner_works_the_rest_with_others(service):
    full = {"name": "A", "contracted_hours": 36, "partner": "B"}
    roster = service(crew=["any", "any"]).roster(
        daily(1), full, {"name": "B", "max_hours": 12}, *"CDE"
    )
    assert ({*"AB"} in crews(roster), roster.idle_hours) == (True, 0)


def test_partners_who_fit_no_ambulance_work_apart_with_a_warning(service):
    medics = [{"name": name, "role": "paramedic"} for name in "PQ"]
    ours = service(crew=["paramedic", "emt"])
    roster = ours.roster("0 day, 0 day", *medics, {"name": "A", "partner": "B"}, "B")
    assert roster.is_complete()
    assert "A, B never ride with their partner" in worded(roster.notices[0])


def test_new_partners_on_a_rota_come_onto_one_line(service):
    ours = service(crew=["any", "any"])
    first = ours.roster(daily(1), *"ABCDEF", rota=ROTA)
    other = next(load.person for load in first.people if load.line != first.people[0].line)
    ours.next_week()
    people = {"name": "A", "partner": other}, *"BCDEF"
    again = ours.roster(daily(1), *people, rota=ROTA, previous=ours.write(first))
    lines = {load.person: load.line for load in again.people}
    assert (lines["A"], sorted(lines.values())) == (lines[other], [1, 1, 2, 2, 3, 3])


@pytest.mark.parametrize("shifts", ["0 day, 0 day", "0 day, 1 day"])
def test_people_who_must_not_ride_together_never_do(service, shifts):
    ours = service(crew=["any", "any"])
    people = [{"name": n, "pay_rate": pay} for n, pay in zip("ABCD", (1, 1, 9, 9), strict=True)]
    people[0]["not_with"] = "b"
    roster = ours.roster(shifts, *people)
    assert roster.is_complete()
    assert {*"AB"} not in crews(roster)
    edited = [replace(seat, person=name) for seat, name in zip(roster.seats, "ABCD", strict=True)]
    (breach,) = check_crew(edited, ours.staff(*people), ours.policy, ours.week)
    assert breach.rule == "not_with"


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        ({"not_with": "Bob", "pinned": "mon"}, {"pinned": "mon"}, "both are pinned"),
        ({"partner": "Bobb"}, {}, 'Did you mean "Bob"'),
        ({"partner": "Bob"}, {"not_with": "Al"}, "keeps these two apart"),
        ({"partner": "Bob"}, {"partner": "Cy"}, "another partner"),
        ({"line": 1}, {}, "pattern_start"),
    ],
)
def test_company_that_cannot_be_kept_is_refused(service, a, b, words):
    with pytest.raises(InputError, match=words):
        service(crew=["any", "any"]).roster("0 day", {"name": "Al"} | a, {"name": "Bob"} | b, "Cy")


def test_crews_move_down_the_rota_in_a_season_and_from_week_to_week(service):
    season = service(crew=["any", "any"], weeks=3).roster(daily(3), *"ABCDEF", rota=ROTA)
    first, second, third = (
        {load.person for load in season.people if load.line == line} for line in (1, 2, 3)
    )
    halves = third, first, second, third, first, second
    assert crews(season) == [
        c for c, days in zip(halves, [4, 3] * 3, strict=True) for _ in range(days)
    ]
    assert (season.kept, season.notices) == (1, ())
    ours = service(crew=["any", "any"])
    previous = ours.write(ours.roster(daily(1), *"ABCDEF", rota=ROTA))
    ours.next_week()
    again = ours.roster(daily(1), *"FEDCBA", rota=ROTA, previous=previous)
    assert crews(again) == crews(season)[7:14]
    assert "no rota was given" in worded(
        ours.roster(daily(1), *"ABCDEF", previous=previous).notices[0]
    )


def test_leave_is_covered_by_relief_however_dear_and_then_by_overtime(service):
    ours = service()
    people = [
        {"name": name, "line": line, "pattern_start": "2027-01-06", "pay_rate": pay}
        for name, line, pay in (("A", 3, 1), ("B", 1, 1), ("R", 2, 50))
    ]
    published = ours.write(ours.roster(daily(1), *people, rota=ROTA))
    people[0]["leave"], people[2]["unavailable"] = "mon-tue", "tue"
    assert names(ours.roster(daily(1), *people, rota=ROTA)) == list("RBAABBB")
    assert names(ours.roster(daily(1), *people, published=published)) == list("RBAABBB")


@pytest.mark.parametrize("away", ["", "C", "CAB", "ABCD"])
def test_the_quick_way_for_a_large_rota_does_as_well_as_the_full_search(away, service, monkeypatch):
    people = [{"name": name, "leave": "tue-wed" * (name in away)} for name in "ABCDEF"]
    ours = service(crew=["any", "any"], weeks=3)
    full = ours.roster(daily(3), *people, rota=ROTA)
    monkeypatch.setattr(solve_week, "_LARGE_ROTA", 0)
    quick = ours.roster(daily(3), *people, rota=ROTA)
    assert (len(quick.open_seats), quick.kept) == (len(full.open_seats), full.kept)
    assert not quick.optimal


def test_a_rota_that_does_not_fit_is_named(service):
    with pytest.raises(InputError, match=r'"dya".*Did you mean "day"'):
        service().roster("0 day", "A", rota=Rota((RotaLine((RotaDuty("dya"),) * 7),)))
    with pytest.raises(InputError, match="only 3 lines"):
        service().roster(
            "0 day", {"name": "A", "line": 4, "pattern_start": "2027-01-04"}, rota=ROTA
        )
    assert "lines lack people (2 any)" in worded(
        service().roster("0 day", "A", rota=ROTA).notices[0]
    )


def test_everyone_has_a_home_station_and_works_there(service):
    ours = service()
    pairs = zip(ours.shifts(TWO_A_DAY), ["North", "South"] * 7, strict=True)
    shifts = [replace(shift, station=station) for shift, station in pairs]
    roster = ours.roster(shifts, {"name": "A", "station": "south"}, *"BCD")
    homes = {load.person: load.station for load in roster.people}
    assert (homes["A"], Counter(homes.values())) == ("South", {"North": 2, "South": 2})
    assert all(seat.station == homes[seat.person] for seat in roster.seats)
    assert crew_files(roster)["crew.csv"].splitlines()[0].endswith(b",shift,station")
    again = ours.roster(shifts, *"DCBA", published=ours.write(roster))
    assert ({load.person: load.station for load in again.people}, again.changes) == (homes, ())

"""Puts named people on the shifts of one or more weeks, each week in the light of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from planner.crew.cautions import roster_cautions, rule_cautions
from planner.crew.checker import check_crew
from planner.crew.inputs.memory import Memory, Postings, with_leavers
from planner.crew.inputs.seats import Policy, Seat, empty_seats, starting_in
from planner.crew.inputs.staff import Staff
from planner.crew.problem.build_problem import Surroundings, build_problem, worked_slots
from planner.crew.problem.postings import RotaPlace, monday_of, place_people, with_home_stations
from planner.crew.problem.relief import absent_from, split_for_relief
from planner.crew.problem.slots import slots_of
from planner.crew.roster import CrewRoster, absences, minutes_ahead, share_kept, workload
from planner.crew.seating import changes_between
from planner.crew.shortage import enough_for_all
from planner.crew.solve_week import SolvedWeek, pay_gap, solve_week
from planner.crew.teams import Team, teams_of
from planner.domain.notice import Notice, caution
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week, spoken
from planner.errors import InputError
from planner.rota import Rota
from planner.settings import Settings
from planner.settings.crew import name_key

_SHOWN = 3  # broken rules in a notice


def assign_crews(
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    week: Week,
    memory: Memory | None = None,
    *,
    rota: Rota | None = None,
    changes_from: pd.Timestamp | None = None,
) -> CrewRoster:
    """Fill the seats of the shifts that start in ``week``, which may be several whole weeks.

    Parameters
    ----------
    memory
        What is known of the weeks before, of these if they are published, and of those after.
        Without it everyone starts rested: rest does not wrap round from the week's end.
    rota
        People work its lines. A re-run keeps the rota of the published roster.
    changes_from
        In a re-run, shifts that start before this instant stay as they were published,
        whatever has become of their people or the rules.
    """
    policy, memory = Policy.of(settings), memory or Memory()
    _require_within(shifts, week)
    seats, notices = empty_seats(shifts, policy)
    staff.require_known((s.shift for s in shifts), (s.pool for s in shifts), policy)
    listed = staff
    if memory.published is not None:
        if changes_from is not None:
            begun = (seat for seat in memory.published if seat.start < changes_from)
            staff = with_leavers(staff, begun, memory.people, changes_from)
        seats, published = split_for_relief(seats, memory.published, staff, week, changes_from)
        memory = replace(memory, published=tuple(published))
    elif changes_from is not None:
        raise InputError("A time to change the roster from needs the published roster as well.")
    rota = rota or memory.rota
    places, rota_notices = _rota_places(rota, listed, seats, week, policy, memory)
    teams = teams_of(staff, places)
    stations = {
        key: place.lines[0].station for key, place in places.items() if place.lines[0].station
    }
    staff = with_home_stations(
        staff, seats, policy.rules, {**memory.postings.stations, **stations}, teams
    )
    around = Surroundings(changes_from=changes_from, places=places)
    weeks = _week_by_week(seats, staff, policy, week, memory, around, teams)

    filled = tuple(seat for solved in weeks for seat in solved.seats)
    past_breaches = _verified(filled, staff, policy, week, memory, changes_from)
    postings = _postings(staff, places, week, memory.postings)
    edition, edition_notices = memory.next_edition(week, filled, postings)
    optimal = all(solved.excess <= 1e-3 for solved in weeks)
    return CrewRoster(
        seats=filled,
        people=tuple(workload(who, weeks) for who in range(len(staff.people))),
        optimal=optimal,
        gap=0.0 if optimal else pay_gap(weeks),
        open_seats=tuple(seat for solved in weeks for seat in solved.open_seats),
        fewest_open=sum(solved.fewest_open for solved in weeks),
        extras=enough_for_all([solved.extras for solved in weeks if solved.extras]),
        changes=None if memory.published is None else changes_between(memory.published, filled),
        earlier=memory.earlier,
        edition=replace(edition, changes_from=changes_from),
        currency=settings.cost.currency,
        notices=(
            *staff.notices,
            *notices,
            *memory.notices,
            *edition_notices,
            *rota_notices,
            *past_breaches,
            *rule_cautions(filled, staff, policy),
            *roster_cautions(weeks, memory),
        ),
        absences=tuple(absences(staff, week)),
        kept=share_kept(weeks),
        rest_of_season=memory.rest_of_season,
        rota=rota,
    )


def _verified(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    week: Week,
    memory: Memory,
    changes_from: pd.Timestamp | None,
) -> list[Notice]:
    """Check a new roster. Only shifts that had begun may break a rule, and get a notice."""
    breaches = check_crew(seats, staff, policy, week, memory.earlier, memory.later)
    excused = []
    if breaches and changes_from is not None:
        begun = [seat if seat.start < changes_from else replace(seat, person="") for seat in seats]
        excused = check_crew(begun, staff, policy, week, memory.earlier, memory.later)
    if new := [breach for breach in breaches if breach not in excused]:
        raise RuntimeError(f"the roster failed its check and was not written: {new[0]}")
    if not breaches:
        return []
    cited = [
        {"person": each.person, "rule": each.rule, "code": each.how.code, "values": each.how.values}
        for each in breaches[:_SHOWN]
    ]
    return [caution("begun_shifts_break_rules", breaches=cited, more=len(breaches) - len(cited))]


def _week_by_week(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    horizon: Week,
    memory: Memory,
    around: Surroundings,
    teams: Sequence[Team],
) -> list[SolvedWeek]:
    rules, count = policy.rules, horizon.days // 7
    progress = Progress("Weeks crewed", count)
    weeks, worked = list[SolvedWeek](), list(memory.earlier)
    first = min((seat.start.date() for seat in worked), default=horizon.first_day)
    around = replace(around, known_from=horizon.day((first - horizon.first_day).days // 7 * 7))
    # A published shift that falls in an absence will be taken away, so it uses up no hours.
    people = {person.key: person for person in staff.people if rules.reference_weeks > 1}
    to_keep = [
        seat
        for seat in memory.published or ()
        if not (person := people.get(name_key(seat.person)))
        or not absent_from(person, seat, Week(seat.start.date(), horizon.zone, 1))
        or (around.changes_from and seat.start < around.changes_from)
    ]
    for number in range(count):
        progress.update(number)
        week, days = Week(horizon.day(7 * number), horizon.zone), 7 * rules.remembered_weeks
        period = weeks[number - number % rules.reference_weeks :]
        after = Week(week.day(7), week.zone, days)
        around = replace(
            around,
            earlier=starting_in(worked, Week(week.day(-days), week.zone, days)),
            published=starting_in(memory.published or (), week) or None,
            later=starting_in((*to_keep, *memory.later), after),
            upcoming=starting_in(seats, replace(after, days=7)),
            ahead={p.key: sum(minutes_ahead(who, period)) for who, p in enumerate(staff.people)},
        )
        stated = build_problem(starting_in(seats, week), staff, policy, week, around)
        last_week = starting_in(worked, Week(week.day(-7), week.zone))
        weeks.append(solve_week(stated, rules, teams, around.published, last_week))
        worked += [seat for seat in weeks[-1].seats if seat.person]
    return weeks


def _require_within(shifts: Sequence[UnitShift], week: Week) -> None:
    start, end = week.start, week.end
    for shift in shifts:
        if not start <= shift.start < end:
            raise InputError(
                f"The shift at {spoken(shift.start)} is outside the {week.days} days from "
                f"{week.first_day}. Give more weeks with --weeks, or another first day with --week."
            )


def _rota_places(
    rota: Rota | None,
    staff: Staff,
    seats: Sequence[Seat],
    week: Week,
    policy: Policy,
    memory: Memory,
) -> tuple[dict[str, RotaPlace], list[Notice]]:
    if rota is None:
        if memory.postings.lines or any(person.line for person in staff.people):
            return {}, [caution("rota_not_given")]
        return {}, []
    first, rest = replace(week, days=7), round(policy.rules.min_rest_hours * 60)
    last_week = worked_slots(starting_in(memory.earlier, first.shifted(-1)), first, policy)
    rested_from = {name: slots[-1].end + rest for name, slots in last_week.items()}
    slots, _ = slots_of(starting_in(seats, first), first, policy)
    return place_people(rota, staff, slots, week.first_day, policy, memory.postings, rested_from)


def _postings(
    staff: Staff, places: Mapping[str, RotaPlace], week: Week, before: Postings
) -> Postings:
    """Return what later weeks must know. A week without the rota keeps people's lines for them."""
    stations = {person.key: person.station for person in staff.people if person.station}
    if not places:
        return replace(before, stations=stations)
    monday = monday_of(week.first_day)
    lines = {key: place.number_on(monday) for key, place in places.items()}
    return Postings(stations, lines, monday)

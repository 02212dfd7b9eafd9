"""Puts named people on the shifts of one or more weeks, each week in the light of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from planner.crew.cautions import roster_cautions, rule_cautions
from planner.crew.checker import check_crew
from planner.crew.inputs.editions import Postings
from planner.crew.inputs.leavers import with_leavers
from planner.crew.inputs.memory import Memory
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, empty_seats, starting_in
from planner.crew.inputs.staff import Staff
from planner.crew.problem.build_problem import Surroundings, build_problem, worked_slots
from planner.crew.problem.home_stations import with_home_stations
from planner.crew.problem.relief import absent_from, split_for_relief
from planner.crew.problem.rota_lines import RotaPlace, monday_of, place_people
from planner.crew.problem.slots import slots_of
from planner.crew.roster import CrewRoster
from planner.crew.seating import changes_between
from planner.crew.shortage import enough_for_all
from planner.crew.solve_week import SolvedWeek, pay_gap, solve_week
from planner.crew.teams import Team, teams_of
from planner.crew.workloads import absences, minutes_ahead, share_kept, workload
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week, spoken
from planner.errors import InputError
from planner.rota import Rota
from planner.settings import Settings
from planner.settings.crew import name_key

_SHOWN = 3  # broken rules in a warning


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
    seats, warnings = empty_seats(shifts, policy)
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
    places, rota_warnings = _rota_places(rota, listed, seats, week, policy, memory)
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
    edition, edition_warnings = memory.next_edition(week, filled, postings)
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
        warnings=(
            *staff.warnings,
            *warnings,
            *memory.warnings,
            *edition_warnings,
            *rota_warnings,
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
) -> list[str]:
    """Check a new roster. Only shifts that had begun may break a rule, and get a warning."""
    breaches = check_crew(seats, staff, policy, week, memory.earlier, memory.later)
    excused = []
    if breaches and changes_from is not None:
        begun = [seat if seat.start < changes_from else replace(seat, person="") for seat in seats]
        excused = check_crew(begun, staff, policy, week, memory.earlier, memory.later)
    if new := [breach for breach in breaches if breach not in excused]:
        raise RuntimeError(f"the roster failed its check and was not written: {new[0]}")
    if not breaches:
        return []
    more = f", and {len(breaches) - _SHOWN} more that planner check lists" * bool(breaches[_SHOWN:])
    return [
        "Shifts that had begun stay as they were published, although they do not fit the staff "
        f"table or the rules: {'; '.join(map(str, breaches[:_SHOWN]))}{more}. If one was not "
        "worked like that, correct the published crew.csv and run this again."
    ]


def _week_by_week(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    horizon: Week,
    memory: Memory,
    around: Surroundings,
    teams: Sequence[Team],
) -> list[SolvedWeek]:
    rules, count, progress = policy.rules, horizon.days // 7, Progress("Crews")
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
        progress.update(f"week {number + 1} of {count}")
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
        label = f"Crews, week {number + 1} of {count}" if count > 1 else "Crews"
        weeks.append(solve_week(stated, rules, teams, around.published, last_week, label))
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
) -> tuple[dict[str, RotaPlace], list[str]]:
    if rota is None:
        if memory.postings.lines or any(person.line for person in staff.people):
            return {}, [
                "People have lines of a rota, but no rota was given, so they are not kept to them. "
                "Give it as --rota."
            ]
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
    return Postings(
        stations, {key: place.number_on(monday) for key, place in places.items()}, monday
    )

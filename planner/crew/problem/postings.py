"""Posts people to the lines of a rota, and to home stations.

A line needs the crew of one ambulance, who move down by one line each Monday. People keep the lines
that the staff table gives them or that they had before. The other seats are filled one at a time
across all lines, each by a linear assignment on role, hours, pool and station.

People work at their home station unless they are needed elsewhere.
"""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.crew.column_generation.model import CrewSlot
from planner.crew.inputs.memory import Postings
from planner.crew.inputs.seats import DEFAULT_CREW, Policy, Seat
from planner.crew.inputs.staff import Person, Staff
from planner.crew.problem.slots import goes_by, seats_for
from planner.domain.notice import Notice, caution
from planner.errors import InputError, suggestion
from planner.rota import Rota, RotaLine
from planner.settings import WHOLE_FLEET
from planner.settings.crew import CrewSettings, name_key

# The cost of a seat to a person, on the scale of an hour a week between the line and the contract.
_UNFIT = 1e6
_RELIEF_FIRST = 1000  # with too few people, this week's working lines are filled first
_ELSEWHERE = 20  # another pool or station than the person's own
_LOWER_ROLE = 10  # for each step down the ranking
_UNRESTED = 5  # last week's work leaves no rest before the line's Monday


@dataclass(frozen=True)
class RotaPlace:
    """Someone works ``lines[0]`` in the week of ``monday``, and the others in turn."""

    lines: tuple[RotaLine, ...]
    numbers: tuple[int, ...]
    monday: dt.date

    def line_on(self, day: dt.date) -> RotaLine:
        return self.lines[(day - self.monday).days // 7 % len(self.lines)]

    def number_on(self, day: dt.date) -> int:
        return self.numbers[(day - self.monday).days // 7 % len(self.lines)]

    def fits(self, slot: CrewSlot, day: dt.date) -> bool:
        return _fits(self.line_on(day), day.weekday(), slot)


def monday_of(day: dt.date) -> dt.date:
    return day - dt.timedelta(days=day.weekday())


def place_people(
    rota: Rota,
    staff: Staff,
    slots: Sequence[CrewSlot],
    first_day: dt.date,
    policy: Policy,
    remembered: Postings,
    rested_from: Mapping[str, int],
) -> tuple[dict[str, RotaPlace], list[Notice]]:
    """Return the places by name, and notices. Whoever has none is relief staff.

    ``slots`` are those of the seven days from ``first_day``, and ``rested_from`` has the minute of
    that week at which each person's last rest ends.
    """
    _require_known_shifts(rota, slots, policy)
    monday = monday_of(first_day)
    crews = _Crews(rota, slots, first_day, policy)
    for person in staff.people:
        if person.line:
            number, day = person.line
            if number > len(rota.lines):
                cause = f"the rota has only {len(rota.lines)} lines"
            elif not crews.seat(person, _place(rota, number, day).number_on(monday)):
                cause = f"line {number} has no seat left for the role {person.role}"
            else:
                continue
            raise InputError(f"{staff.source}: {person.name}, column line: {cause}. Give another.")
    free = {p.key: p for p in staff.people if not p.line and not p.pattern}
    for person in sorted(free.values(), key=lambda person: not person.partner):
        # New partners both go to the line of one, and whoever that displaces is placed afresh.
        had = [remembered.lines.get(key, 0) for key in (person.key, person.partner)]
        if 0 < (number := max(had)) <= len(rota.lines):
            number = _place(rota, number, remembered.monday).number_on(monday)
            if crews.misfit(person, number) < _UNFIT and crews.seat(person, number):
                del free[person.key]
    crews.seat_partners(free)
    while crews.fill_one_seat_each(free, rested_from):
        pass
    places = {
        person.key: _place(rota, number, monday)
        for number, people in crews.people.items()
        for person in people
    }
    notices = list(rota.notices)
    if vacancies := crews.vacancies():
        notices.append(caution("rota_lines_lack_people", seats=vacancies))
    return places, notices


def _place(rota: Rota, number: int, day: dt.date) -> RotaPlace:
    rotation = rota.lines[number - 1].rotation
    numbers = [n for n, line in enumerate(rota.lines, start=1) if line.rotation == rotation]
    numbers = numbers[numbers.index(number) :] + numbers[: numbers.index(number)]
    return RotaPlace(tuple(rota.lines[n - 1] for n in numbers), tuple(numbers), monday_of(day))


def _fits(line: RotaLine, weekday: int, slot: CrewSlot) -> bool:
    duty = line.days[weekday]
    return bool(
        duty
        and duty.fits(slot.shift, slot.clock)
        and (WHOLE_FLEET in (line.pool, slot.pool) or name_key(line.pool) == slot.pool)
        and (not (line.station and slot.station) or name_key(line.station) == slot.station)
    )


def _require_known_shifts(rota: Rota, slots: Sequence[CrewSlot], policy: Policy) -> None:
    known = sorted({*policy.shift_names, *(slot.shift for slot in slots)})
    for number, line in enumerate(rota.lines, start=1):
        for duty in filter(None, line.days):
            if name_key(duty.shift) not in known:
                raise InputError(
                    f'RotaLine {number} of the rota has the shift "{duty.shift}", which is unknown.'
                    f"{suggestion(duty.shift, known)} The names are: {', '.join(known)}."
                )


class _Crews:
    """The people on each line, and the seats that each still has."""

    def __init__(
        self, rota: Rota, slots: Sequence[CrewSlot], first_day: dt.date, policy: Policy
    ) -> None:
        self._lines, self._rules = dict(enumerate(rota.lines, start=1)), policy.rules
        self._ranking = [name_key(role) for role in policy.rules.roles]
        weekdays = [(first_day.weekday() + slot.day) % 7 for slot in slots]
        self._shifts = {  # the first slot that fits each of a line's days
            number: {
                day: slot
                for day, slot in zip(weekdays[::-1], slots[::-1], strict=True)
                if _fits(line, day, slot)
            }.values()
            for number, line in self._lines.items()
        }
        self._work, self._hours, crews = {}, {}, {}
        for name, lines in rota.rotations.items():
            numbers = [n for n, line in self._lines.items() if line.rotation == name]
            work = self._work[name] = [slot for n in numbers for slot in self._shifts[n]]
            working = max(sum(not line.is_relief for line in lines), 1)
            self._hours[name] = sum(slot.end - slot.start for slot in work) / 60 / working
            # A rotation of relief lines alone needs the crew of the shifts that it covers.
            covered = [s for s in slots if name_key(lines[0].pool) in (s.pool, WHOLE_FLEET)]
            needed = [policy.crew_of(s.pool, s.shift) or DEFAULT_CREW for s in work or covered]
            ranked = [
                sorted(map(name_key, crew), key=self._rank) for crew in needed or [DEFAULT_CREW]
            ]
            crews[name] = min(ranked, key=lambda crew: (-len(crew), [*map(self._rank, crew)]))
        self._seats = {number: list(crews[line.rotation]) for number, line in self._lines.items()}
        self.people: dict[int, list[Person]] = {number: [] for number in self._lines}
        self._can_work = cache(self._can_work_all)

    def seat(self, person: Person, number: int) -> bool:
        """Give a person the highest seat left to them on a line, if there is one."""
        seat = next((s for s in seats_for(person, self._rules) if s in self._seats[number]), None)
        if seat:
            self._seats[number].remove(seat)
            self.people[number].append(person)
        return bool(seat)

    def misfit(self, person: Person, number: int) -> float:
        line, rules = self._lines[number], self._rules
        pool, hours = name_key(line.pool), self._hours[line.rotation]
        confined = person.pools or (person.pool and not rules.share_pools)
        if (
            (confined and pool not in (person.pool, *person.pools, WHOLE_FLEET))
            or not self._can_work(person.shifts, line.rotation)
            or person.available
            or person.max_hours < hours - 1e-6
            or any(other.key in person.not_with for other in self.people[number])
        ):
            return _UNFIT
        homes = (person.pool, pool), (name_key(person.station), name_key(line.station))
        away = sum(bool(own) and here not in ("", WHOLE_FLEET, own) for own, here in homes)
        wanted = person.contracted_hours or person.max_hours
        return abs(wanted - hours) + _ELSEWHERE * away + _RELIEF_FIRST * line.is_relief

    def seat_partners(self, free: dict[str, Person]) -> None:
        """Put fixed partners on one line, or leave both as relief staff."""
        placed = {person.key: n for n, people in self.people.items() for person in people}
        for person in [person for person in free.values() if person.partner]:
            if person.key not in free:
                continue
            team = [free.pop(key) for key in (person.key, person.partner) if key in free]
            numbers = [placed[person.partner]] if person.partner in placed else list(self._lines)
            costs = {n: sum(self.misfit(member, n) for member in team) for n in numbers}
            for number in sorted((n for n in costs if costs[n] < _UNFIT), key=costs.__getitem__):
                before = list(self._seats[number]), list(self.people[number])
                if all(self.seat(member, number) for member in team):
                    break
                self._seats[number], self.people[number] = before

    def fill_one_seat_each(self, free: dict[str, Person], rested_from: Mapping[str, int]) -> bool:
        """Fill the highest open seat of every line that someone fits. Say whether any was."""
        people = list(free.values())
        fillable = {role for person in people for role in seats_for(person, self._rules)}
        wanted = {n: [s for s in seats if s in fillable] for n, seats in self._seats.items()}
        numbers = [number for number, seats in wanted.items() if seats]
        costs = np.full((len(people), len(numbers)), _UNFIT)
        for m, number in enumerate(numbers):
            seat, first = wanted[number][0], min((s.start for s in self._shifts[number]), default=0)
            for n, person in enumerate(people):
                if seat in (roles := seats_for(person, self._rules)):
                    unrested = bool(self._shifts[number]) and rested_from.get(person.key, 0) > first
                    costs[n, m] = self.misfit(person, number) + _UNRESTED * unrested
                    costs[n, m] += _LOWER_ROLE * roles.index(seat)
        rows, columns = (side.tolist() for side in linear_sum_assignment(costs))
        chosen = [pair for pair in zip(rows, columns, strict=True) if costs[pair] < _UNFIT]
        for n, m in chosen:
            self.seat(free.pop(people[n].key), numbers[m])
        return bool(chosen)

    def vacancies(self) -> Counter[str]:
        """Count the seats that are left on all the lines, by role."""
        return Counter(seat for seats in self._seats.values() for seat in seats)

    def _can_work_all(self, shifts: tuple[str, ...], rotation: str) -> bool:
        return not shifts or all(goes_by(slot, shifts) for slot in self._work[rotation])

    def _rank(self, role: str) -> int:
        """Order seats by how few people may take them."""
        if role in self._ranking:
            return self._ranking.index(role)
        return len(self._ranking) if role in DEFAULT_CREW else -1


def with_home_stations(
    staff: Staff,
    seats: Sequence[Seat],
    rules: CrewSettings,
    known: Mapping[str, str],
    teams: Sequence[Sequence[int]],
) -> Staff:
    """Return the staff with a station each, if the seats have any.

    A station in the table comes first, then one that is ``known`` from a rota or from earlier
    weeks, then a team mate's. Everyone else joins the station whose work for their role is least
    met so far.
    """
    stations = {name_key(seat.station): seat.station for seat in seats if seat.station}
    if not stations:
        return staff
    work = Counter[tuple[str, str, str]]()
    for seat in seats:
        work[name_key(seat.station), name_key(seat.pool), name_key(seat.role)] += round(seat.hours)
    mates = {who: team for team in teams for who in team}
    homes = [
        name_key(person.station)
        or (name_key(known[person.key]) if name_key(known.get(person.key, "")) in stations else "")
        for person in staff.people
    ]
    posted = Counter[tuple[str, str]]()  # the hours of the people at each station, by role

    def post(who: int, station: str) -> None:
        person, homes[who] = staff.people[who], station
        posted[station, name_key(person.role)] += round(person.contracted_hours or person.max_hours)

    def neediest(person: Person) -> str:
        # The highest quotient gets the next person, as seats in parliament go (Sainte-Laguë).
        role, half = name_key(person.role), (person.contracted_hours or person.max_hours or 1) / 2
        roles, theirs, at_home = seats_for(person, rules), Counter[str](), Counter[str]()
        for (station, pool, seat), hours in work.items():
            if station and seat in roles:
                theirs[station] += hours
                at_home[station] += hours * (pool == person.pool)
        need = +at_home or theirs
        return max(need, key=lambda at: need[at] / (posted[at, role] + half), default="")

    for who, home in enumerate(homes):
        if home:
            post(who, home)
    for who, person in enumerate(staff.people):
        if not homes[who]:
            shared = next((homes[mate] for mate in mates.get(who, ()) if homes[mate]), "")
            post(who, shared or neediest(person))
    unknown = [
        caution(
            "home_station_without_shifts",
            file=staff.source,
            station=name,
            stations=stations.values(),
        )
        for name in dict.fromkeys(person.station for person in staff.people)
        if name and name_key(name) not in stations
    ]
    people = tuple(
        replace(person, station=stations.get(home, person.station))
        for person, home in zip(staff.people, homes, strict=True)
    )
    return replace(staff, people=people, notices=(*staff.notices, *unknown))

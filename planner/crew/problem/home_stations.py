"""Gives everyone a home station, where they work unless they are needed elsewhere."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from planner.crew.column_generation.model import seats_open_to
from planner.crew.inputs.seats import Seat
from planner.crew.inputs.staff import Person, Staff
from planner.errors import suggestion
from planner.settings.crew import CrewSettings, name_key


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
    ranking, work = [name_key(role) for role in rules.roles], Counter[tuple[str, str, str]]()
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
        roles, theirs, at_home = seats_open_to(role, ranking), Counter[str](), Counter[str]()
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
        f'{staff.source}: the station "{name}" has no shifts.{suggestion(name, stations.values())}'
        for name in dict.fromkeys(person.station for person in staff.people)
        if name and name_key(name) not in stations
    ]
    people = tuple(
        replace(person, station=stations.get(home, person.station))
        for person, home in zip(staff.people, homes, strict=True)
    )
    return replace(staff, people=people, warnings=(*staff.warnings, *unknown))

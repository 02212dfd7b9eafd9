"""People who work one line together: fixed partners, and the crew of a rota line.

Each team is first rostered as one worker who takes several seats. Its members are then rewarded for
that line and charged for leaving it, so that they part only for leave or to fill a seat.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from planner.crew.annealing import Preferences
from planner.crew.column_generation.model import Line, Problem, Worker
from planner.crew.inputs.staff import Staff
from planner.crew.problem.build_problem import WeekProblem
from planner.crew.problem.goals import KEPT_SHIFT, TOGETHER
from planner.crew.problem.postings import RotaPlace
from planner.crew.whole_crews import ride_together

_MIDWEEK = 3  # the day whose rota line is that of most of a week, whichever day the week starts on

Team = tuple[int, ...]  # people by their row in the staff table


def teams_of(staff: Staff, places: Mapping[str, RotaPlace]) -> list[Team]:
    """Return everyone's team, which for most is themselves alone."""
    teams: dict[object, list[int]] = {}
    for who, person in enumerate(staff.people):
        if place := places.get(person.key):
            teams.setdefault(place.numbers, []).append(who)
        else:
            partner = "" if person.partner in places else person.partner
            teams.setdefault(frozenset((person.key, partner)), []).append(who)
    return [tuple(team) for team in teams.values()]


def working_teams(stated: WeekProblem, teams: Sequence[Team]) -> list[Team]:
    """Return the teams that share this week's line; none if everyone is on their own."""
    working: list[Team] = []
    for team in teams:
        first = stated.staff[team[0]]
        covers_alone = first.is_relief(_MIDWEEK) and not first.person.partner
        working += [(who,) for who in team] if covers_alone else [team]
    return working if len(working) < len(stated.staff) else []


def as_teams(stated: WeekProblem, teams: Sequence[Team]) -> tuple[Problem, list[Preferences]]:
    """Return the problem with a worker for each team, and what makes a line good for each.

    People with set days only choose among their own shifts here. If all teams have set days, the
    other people are left out, as they can but take what remains.
    """
    problem, preferences, staff = stated.problem, stated.preferences, stated.staff
    is_set = [
        staff[team[0]].has_set_days and not staff[team[0]].is_relief(_MIDWEEK) for team in teams
    ]
    are_all_set = all(has_days for team, has_days in zip(teams, is_set, strict=True) if team[1:])
    workers = []
    for team, has_days in zip(teams, is_set, strict=True):
        worker = _as_one(problem, team)
        if has_days or are_all_set:
            own = worker.allowed & staff[team[0]].own
            worker = replace(worker, allowed=own.union(worker.pinned))
        workers.append(worker)
    shared = [
        replace(
            preferences[team[0]],
            requests=tuple(request for who in team for request in preferences[who].requests),
            avoids=frozenset(),
        )
        for team in teams
    ]
    return replace(problem, workers=tuple(workers)), shared


def held_together(
    problem: Problem, merged: Problem, teams: Sequence[Team], lines: Sequence[Line]
) -> tuple[Problem, list[Line]]:
    """Return the problem with prices that hold people to their teams' lines, and each one's."""
    workers, own_lines = list(problem.workers), [Line()] * len(problem.workers)
    for team, as_one, line in zip(teams, merged.workers, lines, strict=True):
        # Once a part-timer's hours are used up, their partner is free to work with others.
        room = as_one.max_minutes - problem.minutes_of(line)
        shared = [n for n in as_one.allowed if n in line or problem.lengths[n] <= room]
        for who in team:
            own_lines[who], prices = line, dict(workers[who].prices)
            for n in shared if team[1:] else ():
                prices[n] = prices.get(n, 0) + (-TOGETHER if n in line else TOGETHER)
            workers[who] = replace(workers[who], prices=tuple(sorted(prices.items())))
    return replace(problem, workers=tuple(workers)), own_lines


def _as_one(problem: Problem, team: Team) -> Worker:
    """Return a worker under the strictest of the members' rules, as far as one can be."""
    members = [problem.workers[who] for who in team]
    if len(members) == 1:
        return members[0]
    roles = Counter(member.role for member in members)
    shared = frozenset.intersection(*(member.allowed for member in members))
    allowed = frozenset(n for n in shared if ride_together(problem, n, roles))
    prices: dict[int, float] = defaultdict(float)
    for member in members:
        for n, price in (*member.prices, *((n, -KEPT_SHIFT) for n in member.pinned)):
            prices[n] += price
    return replace(
        members[0],
        allowed=allowed,
        max_minutes=min(member.max_minutes for member in members),
        pinned=(),
        prices=tuple(sorted((n, price) for n, price in prices.items() if n in allowed)),
        past=max((member.past for member in members), key=lambda past: (past.last_day, past.run)),
        last_end=max(member.last_end for member in members),
        future=max((member.future for member in members), key=len),
        partners=tuple(members[1:]),
    )

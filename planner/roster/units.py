"""Gives each ambulance shift a vehicle: interval partitioning, in order of start.

Taking any free vehicle for each shift in turn needs no more vehicles than are ever on duty at once,
so the choice among the free ones can serve to keep the roster regular.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, islice

from planner.roster.horizon import Horizon
from planner.roster.shifts import UnitShift
from planner.settings import WHOLE_FLEET
from planner.timeline import Week

_DAY_SECONDS = 86_400

Garage = tuple[str, str]  # the pool and the station whose shifts share vehicles; "" for any
_GARAGES: tuple[Callable[[UnitShift], Garage], ...] = (
    lambda shift: (shift.pool, shift.station),
    lambda shift: (shift.pool, ""),
    lambda shift: (WHOLE_FLEET, ""),
)


def name_units(
    shifts: Sequence[UnitShift],
    carried: Sequence[UnitShift] = (),
    vehicles: int | None = None,
    repeating: Week | None = None,
    call_signs: Mapping[str, Sequence[str]] | None = None,
) -> tuple[UnitShift, ...]:
    """Name the shifts' units, with as few vehicles as can do it and no overlap.

    Parameters
    ----------
    shifts
        One that already names a unit keeps it, unless that would take another vehicle.
    carried
        Last week's shifts, which hold their units until they end.
    vehicles
        Each station has its own vehicles, unless that would take more than this. Then a pool's
        stations share theirs, and if that is still too many, so do the pools.
    repeating
        A week across whose end the names should fit too, if that takes no more vehicles.
    call_signs
        The names to use in each pool, in order. Numbered ones follow when they run out.

    Returns
    -------
    tuple of UnitShift
        By pool and then by start.
    """
    busy = {shift.unit for shift in carried}
    for garage_of in _GARAGES:
        garages = defaultdict(list)
        for shift in shifts:
            garages[garage_of(shift)].append(shift)
        held = {garage: [s for s in carried if garage_of(s) == garage] for garage in garages}
        named = []
        for garage, units in _fleets(garages, held, busy, repeating, call_signs or {}).items():
            fitted = _assigned(garages[garage], carried, units, repeating) if repeating else None
            named += fitted or _assigned(garages[garage], carried, units, None)
        if vehicles is None or len({shift.unit for shift in named}) <= vehicles:
            break
    pools = list(dict.fromkeys(shift.pool for shift in shifts))
    return tuple(sorted(named, key=lambda s: (pools.index(s.pool), s.span, s.shift, _rank(s.unit))))


def _fleets(
    garages: Mapping[Garage, Sequence[UnitShift]],
    held: Mapping[Garage, Sequence[UnitShift]],
    busy: set[str],
    repeating: Week | None,
    call_signs: Mapping[str, Sequence[str]],
) -> dict[Garage, list[str]]:
    """Give each garage as many names as it has shifts at once: first those that it had before."""
    sizes = {
        garage: Horizon(repeating).peak_vehicles(own) if repeating else _peak(own, held[garage])
        for garage, own in garages.items()
    }
    signs = {
        garage: list(dict.fromkeys(sign for s in own for sign in call_signs.get(s.pool, ())))
        for garage, own in garages.items()
    }
    fleets: dict[Garage, list[str]] = {garage: [] for garage in garages}
    uses = Counter((garage, shift.unit) for garage, own in garages.items() for shift in own)
    claims = [(garage, shift.unit) for garage, own in held.items() for shift in own]
    claims += [(garage, unit) for (garage, unit), _ in uses.most_common() if unit not in busy]
    taken = {""}
    for garage, unit in claims:
        # A name from before the call signs were set gives way to them.
        is_current = unit in signs[garage] or len(signs[garage]) < sizes[garage]
        if unit not in taken and is_current and len(fleets[garage]) < sizes[garage]:
            fleets[garage].append(unit)
            taken.add(unit)
    taken |= busy
    for garage, fleet in sorted(fleets.items(), key=lambda pair: len(signs[pair[0]]) or math.inf):
        prefix = "A" if garage[0] == WHOLE_FLEET else f"{garage[0]}-"
        numbered = (f"{prefix}{number:02}" for number in count(1))
        fresh = (unit for unit in chain(signs[garage], numbered) if unit not in taken)
        fleet.sort(key=_rank)
        fleet += islice(fresh, sizes[garage] - len(fleet))
        taken.update(fleet)
    return fleets


def _assigned(
    shifts: Sequence[UnitShift], carried: Sequence[UnitShift], units: list[str], week: Week | None
) -> list[UnitShift]:
    """Give each shift one of ``units``; nothing if they cannot fit across a repeating ``week``."""
    free_from = dict.fromkeys(units, -math.inf)
    for shift in sorted(carried, key=lambda shift: shift.end):
        free_from[shift.unit] = shift.end.timestamp()
    due = dict.fromkeys(units, math.inf)  # when each must be back for a shift that wraps round
    habits: dict[str, set[object]] = defaultdict(set)
    last_station = {shift.unit: shift.station for shift in carried}
    wraps_after = week.end if week else max(shift.end for shift in shifts)
    in_turn = sorted(shifts, key=lambda s: (s.end <= wraps_after, s.span, s.shift, not s.unit))
    booked: dict[str, deque[float]] = defaultdict(deque)  # the starts of the shifts that name each
    for shift in in_turn:
        booked[shift.unit].append(shift.start.timestamp())
    named = []
    for shift in in_turn:
        start, end = shift.start.timestamp(), shift.end.timestamp()
        habit = shift.pool, shift.shift, shift.start.time()
        booked[shift.unit].popleft()
        if not (free := [u for u in units if free_from[u] <= start and end <= due[u]]):
            if week:
                return []
            raise RuntimeError("the shifts need more vehicles than are ever on duty")
        # Near the week's end, use the units that are due back first. Before that, a vehicle that
        # has run this shift on another day keeps the wall roster regular.
        is_late = end > min(due.values()) - _DAY_SECONDS
        unit = min(
            free,
            key=lambda u: (
                u != shift.unit,
                bool(booked[u]) and booked[u][0] < end,
                due[u] if is_late else 0,
                last_station.get(u, shift.station) != shift.station,
                habit not in habits[u],
            ),
        )
        free_from[unit], last_station[unit] = end, shift.station
        if week and shift.end > wraps_after:
            free_from[unit] -= (week.end - week.start).total_seconds()
            due[unit] = start
        habits[unit].add(habit)
        named.append(replace(shift, unit=unit))
    return named


def _peak(shifts: Sequence[UnitShift], carried: Sequence[UnitShift]) -> int:
    """Return the most vehicles in use at once."""
    held_until = {s.unit: s.end for s in sorted(carried, key=lambda s: s.end) if s.unit}
    changes = [change for s in shifts for change in ((s.start, 1), (s.end, -1))]
    changes += [(end, -1) for end in held_until.values()]
    return max(accumulate((change for _, change in sorted(changes)), initial=len(held_until)))


def _rank(unit: str) -> tuple[int, str]:
    """Sort A99 before A100."""
    return len(unit), unit

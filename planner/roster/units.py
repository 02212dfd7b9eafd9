"""Gives each ambulance shift a vehicle: interval partitioning, in order of start.

Taking any free vehicle for each shift in turn needs no more vehicles than are ever on duty at once,
so the choice among the free ones can serve to keep the roster regular.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, islice

import numpy as np

from planner.arrays import Bools
from planner.domain.horizon import Horizon
from planner.domain.run import check_stop
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.settings import WHOLE_FLEET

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
    number_of = {unit: number for number, unit in enumerate(units)}
    free_from, last_station = np.full(len(units), -np.inf), np.full(len(units), "", dtype=object)
    for shift in sorted(carried, key=lambda shift: shift.end):
        if (number := number_of.get(shift.unit)) is not None:
            free_from[number], last_station[number] = shift.end.timestamp(), shift.station
    due = np.full(len(units), np.inf)  # when each must be back for a shift that wraps round
    habits: dict[object, Bools] = defaultdict(lambda: np.zeros(len(units), dtype=bool))
    wraps_after = week.end if week else max(shift.end for shift in shifts)
    in_turn = sorted(shifts, key=lambda s: (s.end <= wraps_after, s.span, s.shift, not s.unit))
    bookings = {unit: deque([math.inf]) for unit in units}  # the starts of the shifts that name it
    for shift in reversed(in_turn):
        bookings.get(shift.unit, deque()).appendleft(shift.start.timestamp())
    booked_from = np.array([bookings[unit].popleft() for unit in units])
    named = []
    for shift in in_turn:
        check_stop()
        start, end = shift.start.timestamp(), shift.end.timestamp()
        if (own := number_of.get(shift.unit, -1)) >= 0:
            booked_from[own] = bookings[shift.unit].popleft()
        is_busy = (free_from > start) | (due < end)
        if is_busy.all():
            if week:
                return []
            raise RuntimeError("the shifts need more vehicles than are ever on duty")
        # Near the week's end, use the units that are due back first. Before that, a vehicle that
        # has run this shift on another day keeps the wall roster regular.
        habit = habits[shift.pool, shift.shift, shift.start.time()]
        objections = (
            is_busy,
            np.arange(len(units)) != own,
            booked_from < end,
            due if end > due.min() - _DAY_SECONDS else np.zeros(len(units)),
            (last_station != shift.station) & (last_station != ""),
            ~habit,
        )
        number = int(np.lexsort(objections[::-1])[0])
        free_from[number], last_station[number], habit[number] = end, shift.station, True
        if week and shift.end > wraps_after:
            free_from[number] -= (week.end - week.start).total_seconds()
            due[number] = start
        named.append(replace(shift, unit=units[number]))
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

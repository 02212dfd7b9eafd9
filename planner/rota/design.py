"""From a week of shifts to a whole rota: its rotations, and its relief lines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from planner.domain.run import Progress
from planner.errors import InputError
from planner.rota.checker import uncovered
from planner.rota.cycle import design_cycle, fewest_lines
from planner.rota.families import Demand, duties_needed
from planner.rota.rules import Rules
from planner.rota.values import RELIEF, Line, Rota, WeeklyShift
from planner.settings.rota import RotaSettings


@dataclass(frozen=True)
class _Part:
    """The shifts that one rotation covers."""

    pool: str
    station: str
    shifts: tuple[WeeklyShift, ...]
    rules: Rules
    family_hours: float

    @property
    def demand(self) -> Demand:
        return duties_needed(self.shifts, self.family_hours, self.rules.rest_hours)


def design_rota(
    shifts: Sequence[WeeklyShift],
    rules: Mapping[str, Rules],
    shape: RotaSettings,
    leave_allowance: float,
    lines: int | None = None,
) -> tuple[Rota, bool]:
    """Design the rota, given each pool's ``rules``. Also say if its lines are proven the fewest.

    Each pool has rotations of its own, and so has each station if ``shape`` asks for that.
    ``lines`` counts the working lines of all the rotations, without the relief lines.
    """

    def group(shift: WeeklyShift) -> tuple[str, str]:
        return shift.pool, shift.station if shape.by_station else ""

    wholes = [
        _Part(pool, station, tuple(own), rules[pool], shape.family_hours)
        for (pool, station), own in groupby(sorted(shifts, key=group), group)
    ]
    parts = [part for whole in wholes for part in _split(whole, shape.max_lines)]
    sizes = _shared_out(lines, parts, shape.max_lines) if lines else [None] * len(parts)
    working: list[Line] = []
    progress, is_fewest = Progress("Rotations designed"), len(parts) == len(wholes)
    for number, (part, size) in enumerate(zip(parts, sizes, strict=True), start=1):
        cycle = design_cycle(part.demand, part.rules, size)
        is_fewest &= cycle.is_fewest
        weeks = (cycle.days[monday : monday + 7] for monday in range(0, len(cycle.days), 7))
        working += [Line(week, str(number), part.pool, part.station) for week in weeks]
        progress.update(f"{number} of {len(parts)}")
    if wrong := uncovered(working, shifts):
        raise RuntimeError(f"the lines and the shifts differ in {wrong[0]}")
    relief = shape.relief_lines
    if relief == "leave":
        relief = relief_for_leave(len(working), leave_allowance)
    # Relief lines go to the pools and stations in proportion to their working lines.
    homes = [working[(2 * n + 1) * len(working) // (2 * relief)] for n in range(relief)]
    spare = [Line((None,) * 7, RELIEF, home.pool, home.station, is_relief=True) for home in homes]
    return Rota((*working, *spare)), is_fewest


def relief_for_leave(working_lines: int, leave_allowance: float) -> int:
    """Return the relief lines that cover everyone's leave, that of the relief crews included."""
    return math.ceil(round(working_lines * leave_allowance / (1 - leave_allowance), 9))


def _split(whole: _Part, max_lines: int | None) -> list[_Part]:
    """Deal shifts into the fewest like parts that each need at most ``max_lines``."""
    if max_lines is None or (needed := fewest_lines(whole.demand, whole.rules)) <= max_lines:
        return [whole]
    # Dealt in turn by weekday and time, each part gets its share of the nights and the weekends.
    in_turn = sorted(whole.shifts)
    least = math.ceil(needed / max_lines)
    problem = ""
    for count in range(least, min(2 * least, len(in_turn)) + 1):
        parts = [
            _Part(
                whole.pool, whole.station, tuple(in_turn[n::count]), whole.rules, whole.family_hours
            )
            for n in range(count)
        ]
        try:
            if all(fewest_lines(part.demand, part.rules) <= max_lines for part in parts):
                return parts
        except InputError as error:
            problem = f" For one of the smaller rotations: {error}"
            break
    raise InputError(
        f"One rotation takes {needed} lines, and no split was found that keeps "
        f"rota.max_lines = {max_lines}. Raise it.{problem}"
    )


def _shared_out(lines: int, parts: Sequence[_Part], max_lines: int | None) -> Sequence[int | None]:
    """Give each rotation its fewest lines, and each further line to the hardest worked."""
    if len(parts) == 1 and lines <= (max_lines or lines):
        return [lines]
    sizes = [fewest_lines(part.demand, part.rules) for part in parts]
    if not sum(sizes) <= lines <= len(parts) * (max_lines or lines):
        most = f" and at most {len(parts) * max_lines} (rota.max_lines)" if max_lines else ""
        raise InputError(
            f"--lines is {lines}, but these shifts, as {len(parts)} separate rotations, take at "
            f"least {sum(sizes)}{most}. Give such a number, or leave out --lines."
        )
    minutes = [sum(shift.minutes for shift in part.shifts) for part in parts]
    while sum(sizes) < lines:
        with_room = (n for n, size in enumerate(sizes) if size != max_lines)
        sizes[max(with_room, key=lambda n: minutes[n] / sizes[n])] += 1
    return sizes

"""What one pool's rosters are judged by: its targets, its reserves and its response model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest

from planner.errors import InputError, suggestion
from planner.response.coverage import Group
from planner.response.model import ResponseModel, Station
from planner.settings import Settings
from planner.settings.service import ServiceSettings, ZoneSettings
from planner.wording import within


@dataclass(frozen=True)
class Calibration:
    """How the model and the log compare for one group of calls, at one limit.

    Attributes
    ----------
    stretch
        Real minutes over the model's.
    logged_los
        The share in time of the recent calls that have an on-scene time.
    present_los
        The same for all recent calls: today's service, whatever the target. It differs from
        ``logged_los`` if some stations log no times.
    error, weekly_error
        Standard deviations of the share in time that no model of the fleet foresees: that of the
        calibration itself, and one week's, from weather, roadworks and the like.
    full_stretch
        The one that gives ``present_los``. ``stretch`` is nearer to 1 unless today's service is
        held, since part of the gap is chance. An earlier release stored only ``stretch``.
    """

    name: str
    within_minutes: float
    stretch: float = 1.0
    logged_los: float | None = None
    present_los: float | None = None
    error: float = 0.0
    weekly_error: float = 0.0
    full_stretch: float | None = None

    def doubt(self, weeks: int) -> float:
        """Return both errors together, for the share in time over so many weeks."""
        return math.sqrt(self.error**2 + self.weekly_error**2 / weeks)


@dataclass(frozen=True)
class Target:
    """What is asked for the calls of the priority ``rank``: in some ``zones``, or everywhere."""

    name: str
    terms: ServiceSettings
    rank: int
    zones: tuple[int, ...]
    calibration: Calibration

    @property
    def group(self) -> Group:
        """Its calls, with its limit in the model's own minutes."""
        return Group(self.rank, self.terms.within_minutes / self.calibration.stretch, self.zones)


@dataclass(frozen=True, eq=False)
class ServiceModel:
    """One pool's targets: those of its priorities, most urgent first, and then of its zones.

    ``reserves`` are by priority, and None where the planner is to choose. ``response`` is None if
    the wait until dispatch is judged.
    """

    targets: Sequence[Target]
    reserves: Sequence[int | None]
    response: ResponseModel | None = None

    @property
    def stations(self) -> Sequence[Station]:
        """Those that shifts are placed at; none if ambulances roam or travel is not modelled."""
        return self.response.stations if self.response else ()

    @property
    def room(self) -> int | None:
        """The most on duty at once that the stations can hold, if every one has a limit."""
        limits = [station.most for station in self.stations]
        return None if None in limits or not limits else sum(filter(None, limits))

    def reserves_under(self, chosen: Sequence[int] = ()) -> tuple[int, ...]:
        """Return each priority's reserve: as set, else as a plan has ``chosen``, else none.

        No priority may take ambulances that a more urgent one has to leave free.
        """
        pairs = zip_longest(self.reserves, chosen, fillvalue=0)
        return tuple(accumulate((other if own is None else own for own, other in pairs), max))

    @classmethod
    def of(cls, settings: Settings, response: ResponseModel | None = None) -> "ServiceModel":
        """Read a pool's own settings. Nothing is calibrated yet.

        Raises
        ------
        InputError
            If a zone is not in the log, or the log cannot tell service by place.
        """
        classes = settings.classes
        targets = [
            Target(name, terms, rank, (), Calibration(name, terms.within_minutes))
            for rank, (name, terms) in enumerate(classes.items())
        ]
        if response:
            for zone in settings.zone:
                rank, numbers = zone.rank(classes), _zone_numbers(zone, response)
                terms = zone.over(targets[rank].terms)
                calibration = Calibration(zone.name, terms.within_minutes)
                targets.append(Target(zone.name, terms, rank, numbers, calibration))
        return cls(targets, [each.reserve for each in settings.priority] or [0], response)

    def calibrated(self, seen: Sequence[Calibration]) -> "ServiceModel":
        """Take each target's calibration from ``seen``, and with it any target of ``"current"``.

        Raises
        ------
        InputError
            If a current target cannot be read from it.
        """
        known, targets = {each.name: each for each in seen}, []
        for each in self.targets:
            own, terms = known.get(each.name, each.calibration), each.terms
            if own.within_minutes != terms.within_minutes:
                own = replace(
                    own, within_minutes=terms.within_minutes, logged_los=None, present_los=None
                )
            if terms.holds_current:
                terms = _holding(terms, own)
            targets.append(replace(each, terms=terms, calibration=own))
        return replace(self, targets=targets)


def _holding(terms: ServiceSettings, seen: Calibration) -> ServiceSettings:
    if seen.present_los is None:
        whose = "" if seen.name == "all" else f' for "{seen.name}"'
        raise InputError(
            f'target = "current"{whose} needs recent calls with an on-scene time, to show how '
            f"many are reached {within(seen.within_minutes)} now, and there are too few. "
            "Plan from a longer log, or write the target as a share, such as 0.90."
        )
    promise = terms.promise if "promise" in terms.model_fields_set else "week"
    target = min(max(seen.present_los, 0.001), 0.999)
    return terms.model_copy(update={"target": target, "promise": promise})


def _zone_numbers(zone: ZoneSettings, response: ResponseModel) -> tuple[int, ...]:
    if not response.stations or response.cells is None:
        raise InputError(
            f'Zone "{zone.name}" cannot have a target: the log does not show which station each '
            "ambulance came from, so no roster can favour one place. Remove the [[zone]]."
        )
    names = response.cells.zones
    if not names:
        raise InputError(
            f'Zone "{zone.name}" needs a column that says which zone each call was in. Name it as '
            "zone under [log]."
        )
    numbers = {name.strip().casefold(): number for number, name in enumerate(names)}
    for value in zone.values:
        number = numbers.get(value.strip().casefold())
        if number is None or not response.cells.zone_calls[number].any():
            raise InputError(
                f'Zone "{zone.name}": no call with a place is in "{value}".'
                f"{suggestion(value, names)} List the log's own names for the zone under areas. "
                f"It has {', '.join(names[:12])}{', ...' * (len(names) > 12)}."
            )
    return tuple(sorted({numbers[value.strip().casefold()] for value in zone.values}))

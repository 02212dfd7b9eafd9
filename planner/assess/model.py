"""What a pool's settings promise at the scene, in the terms of its response model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest

from planner.errors import InputError, suggestion
from planner.response.coverage import Group
from planner.response.model import ResponseModel
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.settings.zone import ZoneSettings
from planner.wording import within


@dataclass(frozen=True)
class Calibration:
    """How the model and the log compare for one group of calls, at one limit.

    Attributes
    ----------
    stretch, mean_stretch
        Real minutes over the model's: at the limit, and on average.
    logged_los
        The share in time of the recent calls that have an on-scene time.
    present_los
        The same for all recent calls, by the calibrated model. It differs from ``logged_los`` if
        some stations log no times.
    error, weekly_error
        Standard deviations of the share in time that no model of the fleet foresees: that of the
        calibration itself, and one week's, from weather, roadworks and the like.
    """

    name: str
    within_minutes: float
    stretch: float = 1.0
    mean_stretch: float = 1.0
    logged_los: float | None = None
    present_los: float | None = None
    error: float = 0.0
    weekly_error: float = 0.0

    def doubt(self, weeks: int) -> float:
        """Return both errors together, for the share in time over so many weeks."""
        return math.sqrt(self.error**2 + self.weekly_error**2 / weeks)


@dataclass(frozen=True)
class Target:
    """One priority's or zone's promise. ``out_of_reach`` is set once it has had to be lowered."""

    name: str
    terms: ServiceSettings
    rank: int
    zones: tuple[int, ...]
    calibration: Calibration
    out_of_reach: str = ""

    @property
    def seen(self) -> Calibration:  # SCAFFOLD
        return self.calibration  # SCAFFOLD

    @property
    def group(self) -> Group:
        """Its calls, with its limit in the model's own minutes."""
        return Group(self.rank, self.terms.within_minutes / self.calibration.stretch, self.zones)


@dataclass(frozen=True, eq=False)
class ServiceModel:
    """One pool's promises: those of its priorities, most urgent first, and then of its zones.

    ``reserves`` are by priority, and None where the planner is to choose. ``response`` is None if
    the wait until dispatch is judged.
    """

    targets: Sequence[Target]
    reserves: Sequence[int | None]
    response: ResponseModel | None = None
    hourly_cost: float = 0.0  # SCAFFOLD

    @property
    def fitted(self) -> ResponseModel:  # SCAFFOLD
        assert self.response
        return self.response

    @property
    def groups(self) -> Sequence[Target]:  # SCAFFOLD
        return self.targets

    def reserves_under(self, chosen: Sequence[int] = ()) -> tuple[int, ...]:
        """Return each priority's reserve: as set, else as a plan has ``chosen``, else none.

        No priority may take ambulances that a more urgent one has to leave free.
        """
        pairs = zip_longest(self.reserves, chosen, fillvalue=0)
        return tuple(accumulate((other if own is None else own for own, other in pairs), max))

    @classmethod
    def of(cls, fitted: ResponseModel | None, settings: Settings) -> "ServiceModel":
        """Read a pool's own settings. Nothing is calibrated yet.

        Raises
        ------
        InputError
            If a zone is not in the log, or the log cannot tell service by place.
        """
        classes = settings.classes
        asked = [(name, terms, rank, ()) for rank, (name, terms) in enumerate(classes.items())]
        groups = [Target(*each, Calibration(each[0], each[1].within_minutes)) for each in asked]
        for zone in settings.zone if fitted else ():
            assert fitted
            rank = zone.rank(classes)
            terms = zone.over(groups[rank].terms)
            seen = Calibration(zone.name, terms.within_minutes)
            groups.append(Target(zone.name, terms, rank, _zone_numbers(zone, fitted), seen))
        reserves = [each.reserve for each in settings.priority] or [0]
        return cls(groups, reserves, fitted, settings.cost.per_unit_hour)

    def calibrated(self, seen: Sequence[Calibration]) -> "ServiceModel":
        """Take each group's calibration from ``seen``, and with it any target of ``"current"``.

        Raises
        ------
        InputError
            If a current target cannot be read from it.
        """
        known, groups = {each.name: each for each in seen}, []
        for each in self.groups:
            own, terms = known.get(each.name, each.calibration), each.terms
            if own.within_minutes != terms.within_minutes:
                own = replace(
                    own, within_minutes=terms.within_minutes, logged_los=None, present_los=None
                )
            if terms.holds_current:
                terms = _holding(terms, own)
            groups.append(replace(each, terms=terms, calibration=own))
        return replace(self, targets=groups)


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


def _zone_numbers(zone: ZoneSettings, fitted: ResponseModel) -> tuple[int, ...]:
    if not fitted.stations or fitted.cells is None:
        raise InputError(
            f'Zone "{zone.name}" cannot have a target: the log does not show which station each '
            "ambulance came from, so no roster can favour one place. Remove the [[zone]]."
        )
    names = fitted.cells.zones
    if not names:
        raise InputError(
            f'Zone "{zone.name}" needs a column that says which zone each call was in. Name it as '
            "zone under [log]."
        )
    numbers = {name.strip().casefold(): number for number, name in enumerate(names)}
    for value in zone.values:
        number = numbers.get(value.strip().casefold())
        if number is None or not fitted.cells.zone_calls[number].any():
            raise InputError(
                f'Zone "{zone.name}": no call with a place is in "{value}".'
                f"{suggestion(value, names)} List the log's own names for the zone under areas. "
                f"It has {', '.join(names[:12])}{', ...' * (len(names) > 12)}."
            )
    return tuple(sorted({numbers[value.strip().casefold()] for value in zone.values}))

"""What can be reached at all, and what is worth planning for when a target cannot.

More ambulances shorten waits, and make it likelier that the nearest station has one free. They do
nothing for call handling, turnout or the drive from that station, so the share in time has a limit.
Near the limit each point costs ever more hours. The *sensible* fleet is the one at which a tenth
more hours would add less than a point, with the hours spread over the week where they do most good.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.assess.model import Calibration
from planner.assess.week_model import CallGroup
from planner.response.coverage import Group
from planner.response.model import ResponseModel
from planner.settings.fields import LONGEST_LIMIT
from planner.wording import counted, percent, time_limit

_WORTHWHILE = 0.1  # the gain in the share in time, over the gain in hours as a share of them
# A target this near the limit counts as out of reach: the estimate of the limit is no finer, and
# the fleet that it takes is out of all proportion.
_NEAR_SHARE, _NEAR_MEAN = 0.005, 1.01
_PLENTY = 100  # free ambulances that stand for any number, where they roam
_MOSTLY_NEAREST = 0.8  # rivers and one-way streets can explain the rest; less is worth a look
_DRAWS = 20  # of each cell's first choice of station; the figures in words are rounded anyway


@dataclass(frozen=True)
class Reach:
    """One group's estimates ``[hour, M]`` of its share ``late`` and its mean ``minutes``.

    ``calls`` are by hour, and 0 after the week's end. ``loads`` are those of the whole fleet.
    """

    calls: Floats
    loads: Floats
    late: Floats
    minutes: Floats

    @property
    def best_share(self) -> float:
        return 1 - self._over_week(self.late[:, -1])

    @cached_property
    def sensible(self) -> Ints:
        """The sensible fleet in each hour, by bisection on the price of an ambulance-hour."""
        sizes, in_week = np.arange(self.late.shape[1]), self.calls > 0
        keeps_up = sizes > np.minimum(self.loads, sizes[-2])[:, None]
        calls = np.where(in_week, self.calls, self.calls.mean())[:, None]
        late_calls = np.where(keeps_up, calls * self.late, np.inf)
        low, high = 0.0, float(self.calls.max())
        for _ in range(30):
            price = (low + high) / 2
            fleets = (late_calls + price * sizes).argmin(axis=1)
            is_dear = price * fleets[in_week].sum() > _WORTHWHILE * self.calls.sum()
            low, high = (low, price) if is_dear else (price, high)
        return fleets

    def limited(self, group: CallGroup, why: "Causes", seen: Calibration) -> CallGroup:
        """Return the group with a promise that can be kept, and say so if that is a lower one.

        A plan that aims higher than the service ``seen`` in the log never settles for less.
        """
        terms, hours = group.terms, np.arange(len(self.calls))
        sensible, best = 1 - self.late[hours, self.sensible], 1 - self.late[:, -1]
        told, update, present = [], dict[str, object](), seen.present_los
        if terms.target + self._margin(group, seen) > self.best_share - _NEAR_SHARE:
            aim = self._over_week(sensible)
            if present is not None and present < self.best_share - 2 * _NEAR_SHARE:
                aim = max(aim, present)
            aim = math.floor(1000 * min(aim, terms.target)) / 1000
            update |= {"target": max(aim, 1e-3), "promise": "week", "confidence": None}
            told.append(why.share(group, self.best_share, aim))
        elif asked := terms.hourly_target if terms.promise == "hour" or terms.hour_floor else 0:
            is_beyond = (asked > best - 2 * _NEAR_SHARE) & (self.calls > 0)
            sensible = np.where(is_beyond, np.minimum(sensible, asked), best - 2 * _NEAR_SHARE)
            if is_beyond.any():
                told.append(why.hours(group, asked, best[is_beyond]))
        elif terms.day_floor:  # a floor that was asked for gives way only to the limit itself
            sensible = np.maximum(sensible, best - 2 * _NEAR_SHARE)
        least = self._over_week(self.minutes[:, -1])
        if terms.mean_minutes is not None and terms.mean_minutes < least * _NEAR_MEAN:
            aim = max(self._over_week(self.minutes[hours, self.sensible]), least * _NEAR_MEAN)
            update["mean_minutes"] = math.ceil(10 * aim) / 10
            told.append(why.mean(group, least, math.ceil(10 * aim) / 10))
        terms = terms.model_copy(update=update)
        return replace(group, terms=terms, ceiling=sensible, out_of_reach=" ".join(told))

    def _margin(self, group: CallGroup, seen: Calibration) -> float:
        """Return what a confidence adds to the target, however many ambulances there are."""
        terms = group.terms
        if terms.confidence is None:
            return 0.0
        calls = max(self.calls.sum() * terms.judged_weeks, 1)
        variance = terms.target * (1 - terms.target) / calls + seen.doubt(terms.judged_weeks) ** 2
        return float(ndtri(terms.confidence) * math.sqrt(variance))

    def _over_week(self, by_hour: Floats) -> float:
        return float(np.average(by_hour, weights=self.calls + 1e-12))


@dataclass(frozen=True)
class Causes:
    """Words for why a group's promise is out of reach.

    ``band_calls`` are its calls in each band of the day, and ``stretch`` is the log's minutes over
    the model's. ``is_capped`` says whether the stations' maximums hold the service back.
    """

    fitted: ResponseModel
    group: Group
    band_calls: Floats
    stretch: float
    is_capped: bool

    def share(self, group: CallGroup, best: float, aim: float) -> str:
        terms = group.terms
        sure = " with that confidence" if terms.confidence else ""
        longer = self._limit_for(terms.target)
        remedy = (
            f"{100 * terms.target:g}% could be reached within about {longer} minutes. "
            if longer and longer > terms.within_minutes
            else ""
        )
        return (
            f"No fleet can reach {100 * terms.target:g}% of {_calls(group)} within "
            f"{time_limit(terms.within_minutes, 'minutes')}{sure}{self._where}: the limit is about "
            f"{percent(best)}. {self._stages} {remedy}This roster is planned for {percent(aim)}, "
            "beyond which more ambulances add little. Lower the target, allow more minutes, or "
            'write target = "current".'
        )

    def hours(self, group: CallGroup, asked: float, best: Floats) -> str:
        return (
            f"In {counted(len(best), 'hour')} no fleet can be counted on to reach {100 * asked:g}% "
            f"of {_calls(group)} in time{self._where}: the limit then falls as low as "
            f"{percent(best.min())}. Those hours are planned for what is worth its cost. Promise "
            'the week as a whole (promise = "week"), with lower floors or none.'
        )

    def mean(self, group: CallGroup, least: float, aim: float) -> str:
        asked = time_limit(group.terms.mean_minutes or 0, "minutes")
        return (
            f"No fleet can give {_calls(group)} a mean of {asked}"
            f"{self._where}: the limit is about {least:.1f}. {self._stages} This roster is planned "
            f"for {aim:g}. Raise mean_minutes."
        )

    @property
    def _where(self) -> str:
        if self.is_capped:
            return " from these stations, with no more than each one's max"
        return " from these stations" if self.fitted.stations else ""

    @property
    def _stages(self) -> str:
        fitted, shares = self.fitted, self._band_shares
        handling, turnout, _ = fitted.stages.quantiles[:, self.group.rank].mean(axis=2) @ shares
        travel = sum(
            share * (self._origins * fitted.mean_travel(self.group.rank, band, _PLENTY)).sum()
            for band, share in enumerate(shares)
        )
        stages = {
            "call handling": fitted.before_leaving(handling, 0 * turnout),
            "setting off": fitted.before_leaving(0 * handling, turnout),
        }
        # A stage that the log does not time is part of the drive.
        means = [f"{name} {minutes:.1f}" for name, minutes in stages.items() if minutes >= 0.05]
        told = (
            "Even with ambulances free everywhere, these minutes pass on average: "
            f"{', '.join([*means, f'the drive {travel:.1f}'])}."
        )
        if fitted.stations:
            nearest = self._origins[np.arange(len(self._origins)), fitted.distances.argmin(axis=1)]
            if nearest.sum() < _MOSTLY_NEAREST:
                told += (
                    f" The log shows the nearest station sent to only about {nearest.sum():.0%} of "
                    "calls, even when it has an ambulance free."
                )
        return told

    def _limit_for(self, target: float) -> int | None:
        """Return the whole minutes within which a plentiful fleet would pass the target."""

        def is_enough(minutes: int) -> bool:
            late = sum(
                share * self.fitted.survival(self.group.rank, band, minutes / self.stretch, _PLENTY)
                for band, share in enumerate(self._band_shares)
            )
            return bool((self._origins * late).sum() < 1 - target - 2 * _NEAR_SHARE)

        minutes = bisect_left(range(LONGEST_LIMIT + 1), True, key=is_enough)
        return minutes if minutes <= LONGEST_LIMIT else None

    @property
    def _band_shares(self) -> Floats:
        return (self.band_calls + 1e-12) / (self.band_calls + 1e-12).sum()

    @cached_property
    def _origins(self) -> Floats:
        """The chance of each origin of a response when ambulances are free everywhere."""
        fitted = self.fitted
        if fitted.level == "roaming" or fitted.cells is None:
            return np.eye(_PLENTY + 1)[-1]
        cells = np.arange(len(fitted.cells)).repeat(_DRAWS)
        first = fitted.orders(cells, np.random.default_rng(0))[:, 0].reshape(-1, _DRAWS)
        first_choice = np.eye(len(fitted.stations))[first].mean(axis=1)
        return self.group.shares(fitted.cells)[:, None] * first_choice


def _calls(group: CallGroup) -> str:
    if not group.is_priority:
        return f'the calls in zone "{group.name}"'
    return "calls" if group.name == "all" else f'"{group.name}" calls'

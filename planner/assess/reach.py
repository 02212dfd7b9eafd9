"""What can be reached at all, and what is worth planning for when a target cannot.

More ambulances shorten waits, and make it likelier that the nearest station has one free. They do
nothing for call handling, turnout or the drive from that station, so the share in time has a limit.
Near the limit each point costs ever more hours. The *sensible* fleet is the one at which a tenth
more hours would add less than a point, with the hours spread over the week where they do most good.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.assess.model import Target
from planner.assess.response_times import ResponseWeek
from planner.assess.week_model import WeekTarget
from planner.domain.notice import Notice, shortfall
from planner.settings.fields import LONGEST_LIMIT
from planner.settings.service import ServiceSettings

_WORTHWHILE = 0.1  # the gain in the share in time, over the gain in hours as a share of them
# A target this near the limit counts as out of reach: the estimate of the limit is no finer, and
# the fleet that it takes is out of all proportion.
_NEAR_SHARE, _NEAR_MEAN = 0.005, 1.01
_PLENTY = 100  # free ambulances that stand for any number, where they roam
_MOSTLY_NEAREST = 0.8  # rivers and one-way streets can explain the rest; less is worth a look
_DRAWS = 20  # of each cell's first choice of station; the figures are told rounded anyway
_UNTIMED = 0.05  # minutes; a stage that the log does not time is part of the drive


@dataclass(frozen=True)
class Reach:
    """What more ambulances can do for the calls of one ``target``.

    ``calls`` are by hour of the horizon. ``late`` and ``minutes`` are estimates ``[hour, M]`` of
    their share late and their mean time.
    """

    week: ResponseWeek
    target: Target
    calls: Floats
    late: Floats
    minutes: Floats

    @property
    def best_los(self) -> float:
        """The share in time that no fleet can pass."""
        return 1 - self._over_week(self.late[:, -1])

    @cached_property
    def sensible(self) -> Ints:
        """The sensible fleet in each hour, by bisection on the price of an ambulance-hour."""
        sizes, own = np.arange(self.late.shape[1]), self._week_calls
        keeps_up = sizes > np.minimum(self.week.loads, sizes[-2])[:, None]
        calls = np.where(own > 0, own, own.mean())[:, None]
        late_calls = np.where(keeps_up, calls * self.late, np.inf)
        low, high = 0.0, float(own.max())
        for _ in range(30):
            price = (low + high) / 2
            fleets: Ints = (late_calls + price * sizes).argmin(axis=1)
            is_dear = price * fleets[own > 0].sum() > _WORTHWHILE * own.sum()
            low, high = (low, price) if is_dear else (price, high)
        return fleets

    def limited(self, terms: ServiceSettings) -> WeekTarget:
        """Return ``terms`` that can be kept, and say so where they are lower than those given.

        A plan that aims higher than the service seen in the log never settles for less.
        """
        hours, present = np.arange(len(self.calls)), self.target.calibration.present_los
        ceiling, best = 1 - self.late[hours, self.sensible], 1 - self.late[:, -1]
        near_best, notices, lower = best - 2 * _NEAR_SHARE, [], dict[str, object]()
        if terms.target + self._margin(terms) > self.best_los - _NEAR_SHARE:
            aim = self._over_week(ceiling)
            if present is not None and present < self.best_los - 2 * _NEAR_SHARE:
                aim = max(aim, present)
            aim = math.floor(1000 * min(aim, terms.target)) / 1000
            lower |= {"target": max(aim, 1e-3), "promise": "week", "confidence": None}
            notices.append(self._notice("share", terms.target, self.best_los, aim=aim))
        elif asked := terms.hourly_target if terms.promise == "hour" or terms.hour_floor else 0:
            is_beyond = (asked > near_best) & (self._week_calls > 0)
            ceiling = np.where(is_beyond, np.minimum(ceiling, asked), near_best)
            if count := int(is_beyond.sum()):
                notices.append(self._notice("hours", asked, best[is_beyond].min(), hours=count))
        elif terms.day_floor:  # a floor that was asked for gives way only to the limit itself
            ceiling = np.maximum(ceiling, near_best)
        least = self._over_week(self.minutes[:, -1])
        if terms.mean_minutes is not None and terms.mean_minutes < least * _NEAR_MEAN:
            aim = max(self._over_week(self.minutes[hours, self.sensible]), least * _NEAR_MEAN)
            lower["mean_minutes"] = aim = math.ceil(10 * aim) / 10
            notices.append(self._notice("mean", terms.mean_minutes, least, aim=aim))
        name, is_zone = self.target.name, bool(self.target.zones)
        terms = terms.model_copy(update=lower)
        return WeekTarget(name, self.calls, terms, is_zone, tuple(notices), ceiling)

    @cached_property
    def _week_calls(self) -> Floats:
        return self.calls * (np.arange(len(self.calls)) < self.week.horizon.week.hours)

    def _over_week(self, by_hour: Floats) -> float:
        return float(np.average(by_hour, weights=self._week_calls + 1e-12))

    def _margin(self, terms: ServiceSettings) -> float:
        """Return what a confidence adds to the target, however many ambulances there are."""
        if terms.confidence is None:
            return 0.0
        calls = max(self._week_calls.sum() * terms.judged_weeks, 1)
        doubt = self.target.calibration.doubt(terms.judged_weeks)
        variance = terms.target * (1 - terms.target) / calls + doubt**2
        return float(ndtri(terms.confidence) * math.sqrt(variance))

    def _notice(
        self, figure: str, asked: float, limit: float, *, aim: float = 0, hours: int = 0
    ) -> Notice:
        """Say that the week's "share" or "mean", or the share in some "hours", is out of reach."""
        terms, stations = self.target.terms, self.week.response.stations
        return shortfall(
            "out_of_reach",
            figure=figure,
            name=self.target.name,
            is_zone=bool(self.target.zones),
            asked=asked,
            within_minutes=terms.within_minutes,
            has_confidence=bool(terms.confidence),
            has_stations=bool(stations),
            is_capped=any(station.most is not None for station in stations),
            limit=limit,
            aim=aim,
            hours=hours,
            stages=self._stages(),
            nearest_sent=self._nearest_sent(),
            enough_minutes=self._minutes_for(asked) if figure == "share" else None,
        )

    def _stages(self) -> dict[str, float]:
        """Return the mean minutes of each stage when ambulances are free everywhere."""
        response, rank, shares = self.week.response, self.target.rank, self._band_shares
        handling, turnout, _ = response.stages.quantiles[:, rank].mean(axis=2) @ shares
        before = {
            "handling": response.before_leaving(handling, 0 * turnout),
            "turnout": response.before_leaving(0 * handling, turnout),
        }
        travel = sum(
            share * (self._origins * response.mean_travel(rank, band, _PLENTY)).sum()
            for band, share in enumerate(shares)
        )
        timed = {name: float(minutes) for name, minutes in before.items() if minutes >= _UNTIMED}
        return timed | {"travel": float(travel)}

    def _nearest_sent(self) -> float | None:
        """Return the share of calls whose first choice is the nearest station, if that is low."""
        if not self.week.stations:
            return None
        nearest = self.week.response.distances.argmin(axis=1)
        share = float(self._origins[np.arange(len(nearest)), nearest].sum())
        return share if share < _MOSTLY_NEAREST else None

    def _minutes_for(self, share: float) -> int | None:
        """Return the whole minutes within which a plentiful fleet would pass this share."""
        response, rank = self.week.response, self.target.rank

        def is_enough(minutes: int) -> bool:
            limit = minutes / self.target.calibration.stretch
            late = sum(
                part * response.survival(rank, band, limit, _PLENTY)
                for band, part in enumerate(self._band_shares)
            )
            return bool((self._origins * late).sum() < 1 - share - 2 * _NEAR_SHARE)

        minutes = bisect_left(range(LONGEST_LIMIT + 1), True, key=is_enough)
        return minutes if minutes <= LONGEST_LIMIT else None

    @cached_property
    def _band_shares(self) -> Floats:
        """Each band of the day's share of the calls."""
        calls = np.bincount(self.week.bands, self._week_calls, self.week.response.bands) + 1e-12
        return np.asarray(calls / calls.sum())

    @cached_property
    def _origins(self) -> Floats:
        """The chance of each origin of a response when ambulances are free everywhere."""
        response = self.week.response
        if response.level == "roaming" or response.cells is None:
            return np.eye(_PLENTY + 1)[-1]
        cells = np.arange(len(response.cells)).repeat(_DRAWS)
        first = response.orders(cells, np.random.default_rng(0))[:, 0].reshape(-1, _DRAWS)
        first_choice = np.eye(len(response.stations))[first].mean(axis=1)
        return self.target.group.shares(response.cells)[:, None] * first_choice

"""What a roster achieves: the one kind of result that `planner.assess.assess` returns."""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.assess.model import Target
from planner.domain.shifts import Roster
from planner.queueing.confidence import chance_met

ROUNDING = 1e-4  # minutes: logged ones have five decimals, and a call at 7:58 is within 7:58
_NEVER_MINUTES = 1440.0  # for a call that no ambulance took: it shows in a mean, which stays finite


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What became of some calls: logged, simulated or expected. A figure of no calls is NaN.

    Attributes
    ----------
    rows
        One for each call, or for each hour where a queueing model gives expectations:

        ``time``     when the call came, or the hour's start
        ``weight``   how many calls the row stands for
        ``in_time``  the chance that they are within their limit
        ``minutes``  their time by the measure that is promised

        Single calls also have ``rank``, ``hour`` (of the clock), ``cell`` and ``station`` (numbers,
        or -1). Simulated ones have their ``wait`` for a free ambulance, and the ``batch``: the
        number of the independent run that they are from.
    """

    rows: pd.DataFrame

    @property
    def calls(self) -> float:
        return float(self.rows["weight"].sum())

    @cached_property
    def los(self) -> float:
        """The level of service: the share of calls in time."""
        return self._mean(self.rows["in_time"])

    @property
    def mean_minutes(self) -> float:
        return self._mean(_finite(self.rows["minutes"]))

    @property
    def mean_wait(self) -> float:
        """The mean wait for a free ambulance, whether or not the measure counts it."""
        return self._mean(_finite(self.rows["wait"]))

    @property
    def los_error(self) -> float:
        """The standard error of a simulation's `los`."""
        return self._standard_error(self.rows["in_time"].to_numpy())

    @property
    def minutes_error(self) -> float:
        """The standard error of a simulation's `mean_minutes`."""
        return self._standard_error(_finite(self.rows["minutes"]))

    def share_within(self, minutes: float) -> float:
        """Return the share of single calls that take no longer than this."""
        return self._mean(self.rows["minutes"] <= minutes + ROUNDING)

    def quantile(self, share: float) -> float:
        """Return the minutes within which this share of single calls lies."""
        if not self.calls:
            return math.nan
        minutes, weights = _finite(self.rows["minutes"]), self.rows["weight"].to_numpy()
        return float(np.quantile(minutes, share, weights=weights, method="inverted_cdf"))

    def of_class(self, rank: int) -> "Outcomes":
        return self.where(self.rows["rank"] == rank)

    def unweighted(self) -> "Outcomes":
        """Return the same single calls, each counting alike."""
        return Outcomes(self.rows.assign(weight=1.0))

    def where(self, is_kept: "pd.Series[bool] | np.ndarray") -> "Outcomes":
        return Outcomes(self.rows[is_kept])

    def by(self, keys: "str | pd.Series") -> pd.DataFrame:
        """Return ``calls``, ``los`` and ``minutes`` for each value of a column, or of ``keys``."""
        rows = self.rows
        totals = {"calls": 1.0, "los": rows["in_time"], "minutes": _finite(rows["minutes"])}
        weighted = pd.DataFrame(totals).mul(rows["weight"], axis="index")
        sums = weighted.groupby(rows[keys] if isinstance(keys, str) else keys).sum()
        return sums.assign(los=sums["los"] / sums["calls"], minutes=sums["minutes"] / sums["calls"])

    @cached_property
    def daily_los(self) -> dict[dt.date, float]:
        """The share in time on each day that has calls."""
        shares = self.by(self.rows["time"].dt.date)["los"].dropna()
        return dict(zip(shares.index, shares.tolist(), strict=True))

    @property
    def weakest_day(self) -> dt.date | None:
        # Rounded, so that the first of several equal days is named on every processor.
        return min(self.daily_los, key=lambda day: round(self.daily_los[day], 6), default=None)

    def _mean(self, values: ArrayLike) -> float:
        weights = self.rows["weight"].to_numpy()
        if not (counts := weights > 0).any():
            return math.nan
        return float(np.average(np.asarray(values)[counts], weights=weights[counts]))

    def _standard_error(self, values: Floats) -> float:
        """Return that of a mean, from the spread between batches (the method of batch means)."""
        if not self.calls:
            return math.nan
        deviations = self.rows["weight"] * (values - self._mean(values))
        totals = np.bincount(self.rows["batch"], deviations, minlength=2)
        return float(totals.std(ddof=1) * math.sqrt(len(totals)) / self.calls)


@dataclass(frozen=True, eq=False)
class GroupOutcomes(Outcomes):
    """The outcomes of one priority or zone, beside its ``target``. Minutes are the log's.

    ``deviation`` is how the late share of the judged weeks varies, as `late_deviation` gives it.
    """

    target: Target
    deviation: float = math.nan

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def chance(self) -> float:
        """The chance that the calls of the judged weeks meet the target; NaN if unknown."""
        if math.isnan(self.deviation):
            return math.nan
        late = 1 - self.los if self.calls else 0.0
        return float(chance_met(late, self.deviation, self.target.terms.target))


@dataclass(frozen=True, eq=False)
class Performance:
    """What one pool's roster achieves.

    Attributes
    ----------
    roster
        As it was judged: with each priority's reserve, and any stations that had to be chosen.
    groups
        The priorities, most urgent first, and then the zones, whose calls are theirs too.
    hours
        For a forecast, the fleet in each hour: ``start``, ``on_duty`` and whatever else the
        queueing model gives.
    simulated
        For a forecast of response times, the call-by-call simulation that the figures rest on.
    jobs
        For logged calls, a row for every ambulance sent, with its ``wait`` and its ``overtime`` in
        minutes. Only a call's first has a response time, and so only that is in the groups.
    """

    roster: Roster
    groups: tuple[GroupOutcomes, ...]
    hours: pd.DataFrame | None = None
    simulated: "Performance | None" = None
    jobs: pd.DataFrame | None = None

    @property
    def priorities(self) -> tuple[GroupOutcomes, ...]:
        return tuple(group for group in self.groups if not group.target.zones)

    @property
    def zones(self) -> tuple[GroupOutcomes, ...]:
        return tuple(group for group in self.groups if group.target.zones)

    @cached_property
    def all_calls(self) -> Outcomes:
        """Every call once, each judged by its own priority's limit."""
        return Outcomes(pd.concat([group.rows for group in self.priorities], ignore_index=True))


def _finite(minutes: ArrayLike) -> Floats:
    return np.where(np.isinf(minutes), _NEVER_MINUTES, minutes)

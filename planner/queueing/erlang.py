"""The M/M/c queue in its steady state, and the fewest ambulances that meet a rule in it.

Source: Pedro A. Pury, "Analytic queueing model for ambulance services". Calls come at random every
T_C minutes, and each holds one of M ambulances for an exponential time of mean T_S. With the
offered load a = T_S / T_C,

    1 / B(k) = 1 + (k / a) / B(k - 1),  B(0) = 1        Erlang B
    C = M / (a + (M - a) / B(M))                        Erlang C, the paper's P(occup)
    P(wait > t) = C exp(-(M - a) t / T_S)
    T(n) = T_C (1 / B(n) + ... + 1 / B(M))              from n busy until a call has to wait

The recurrence adds only positive terms, so it needs no factorials and loses no digits.

A fleet is sized by the paper's two rules: P(wait <= t) >= target, and <T> >= a horizon, where

    <T> = (T(0) + ... + T(M)) / (M + 1) = T_C sum_k (k + 1) / B(k) / (M + 1).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from numbers import Integral
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Bools, Floats, Ints
from planner.domain.run import check_stop
from planner.errors import InputError, suggestion

MOST_AMBULANCES = 100_000  # far past any service, and the recurrence still takes under a second
ROUNDING = 1e-10  # a load within this share of M is M: 0.9 / (0.1 * 3) must not pass for 3

RuleName = Literal["los", "critical", "either", "both"]


def keeps_up(erlangs: ArrayLike, ambulances: ArrayLike) -> Bools:
    """Return whether rho < 1, counting a load that is M but for rounding as M."""
    return np.asarray(erlangs) * (1 + ROUNDING) < np.asarray(ambulances)


def inverse_blocking(erlangs: ArrayLike) -> Iterator[Floats]:
    """Yield 1 / B(k) for k = 0, 1, 2, ... without end. It is infinite once B underflows."""
    load = np.asarray(erlangs, float)
    inverse = np.ones_like(load)
    for k in count(1):
        check_stop()
        yield inverse
        with np.errstate(over="ignore", divide="ignore"):
            inverse = 1 + k / load * inverse


def erlang_c(
    erlangs: ArrayLike, ambulances: int, inverse: ArrayLike, jobs_waited: ArrayLike = 0
) -> Floats:
    """Return P(wait > t), given ``inverse`` = 1 / B(M) and ``jobs_waited`` = t / T_S.

    At t = 0 that is Erlang's C formula. It is 1 for a fleet that does not keep up.
    """
    spare = ambulances - np.asarray(erlangs)
    with np.errstate(all="ignore"):
        late = ambulances / (erlangs + spare * inverse) * np.exp(-spare * jobs_waited)
    return np.where(keeps_up(erlangs, ambulances), late, 1.0)


@dataclass(frozen=True)
class Fleet:
    """The steady state of one fleet at one rate of calls: the M/M/c queue.

    An overloaded fleet has no steady state, and gets the limits: always full, with an endless
    queue.

    Parameters
    ----------
    tc_minutes
        T_C, the mean time between calls; infinite when there are none.
    ts_minutes
        T_S, the mean time for which a call holds an ambulance.
    ambulances
        M, a whole number.

    Raises
    ------
    InputError
        If a time is not above 0, or the fleet or its load is past 100,000 or 50,000 ambulances.

    Examples
    --------
    >>> fleet = Fleet(tc_minutes=15, ts_minutes=50, ambulances=6)
    >>> round(fleet.p_occupied, 3), round(fleet.los(within_minutes=10), 3)
    (0.148, 0.913)
    """

    tc_minutes: float
    ts_minutes: float
    ambulances: int

    def __post_init__(self) -> None:
        check_times(self.tc_minutes, self.ts_minutes)
        if not isinstance(self.ambulances, Integral) or not 0 <= self.ambulances <= MOST_AMBULANCES:
            raise InputError(
                f"ambulances is {self.ambulances}; give a whole number up to {MOST_AMBULANCES:,}."
            )

    @property
    def erlangs(self) -> float:
        """The offered load, T_S / T_C: how many ambulances are busy on average."""
        return self.ts_minutes / self.tc_minutes

    @property
    def rho(self) -> float:
        """The traffic intensity, lambda / (M mu)."""
        if not self.ambulances:
            return math.inf if self.erlangs else 0.0
        return self.erlangs / self.ambulances

    @property
    def is_overloaded(self) -> bool:
        return self.erlangs > 0 and not keeps_up(self.erlangs, self.ambulances)

    @property
    def p_occupied(self) -> float:
        """P(occup): the chance that every ambulance is busy (Erlang's C formula)."""
        return float(erlang_c(self.erlangs, self.ambulances, self._inverse_blocking[-1]))

    @property
    def p_busy(self) -> float:
        """P(busy): the share of its time that one ambulance is on a job."""
        return min(self.rho, 1.0)

    @property
    def unit_hour_utilization(self) -> float:
        """Jobs per ambulance per hour: mu rho."""
        return 60 / self.ts_minutes * self.p_busy

    @property
    def mean_queue_if_full(self) -> float:
        """<L> = rho / (1 - rho): calls waiting, given that every ambulance is busy."""
        return math.inf if self.is_overloaded else self.rho / (1 - self.rho)

    @property
    def queue_deviation_if_full(self) -> float:
        """sigma_L = sqrt(rho) / (1 - rho)."""
        return math.inf if self.is_overloaded else math.sqrt(self.rho) / (1 - self.rho)

    @property
    def mean_wait_if_full(self) -> float:
        """Minutes until dispatch for a call that has to wait: 1 / ((1 - rho) M mu)."""
        if self.is_overloaded or not self.ambulances:
            return math.inf
        return self.ts_minutes / (self.ambulances - self.erlangs)

    @property
    def mean_wait(self) -> float:
        """Minutes until dispatch, averaged over all calls."""
        return self.p_occupied * self.mean_wait_if_full if self.erlangs else 0.0

    def los(self, within_minutes: float) -> float:
        """Return the share of calls that wait at most ``within_minutes`` (T_LOS) for dispatch."""
        if not 0 <= within_minutes < math.inf:
            raise InputError(f"within_minutes is {within_minutes:g}; give 0 or more minutes.")
        if not self.erlangs:
            return 1.0
        inverse, jobs_waited = self._inverse_blocking[-1], within_minutes / self.ts_minutes
        return 1 - float(erlang_c(self.erlangs, self.ambulances, inverse, jobs_waited))

    def attention_cost_per_hour(self, per_attention: float) -> float:
        """Return one ambulance's hourly cost of attentions, C mu rho."""
        return per_attention * self.unit_hour_utilization

    def state_probabilities(self, up_to: int) -> Floats:
        """Return pi_n, the chance of n calls in hand, for n = 0 to ``up_to``."""
        if self.is_overloaded:
            raise InputError(f"rho is {self.rho:.3g}, so there is no steady state; add ambulances.")
        if not self.erlangs:
            return np.eye(1, up_to + 1)[0]
        serving = np.minimum(np.arange(1, max(up_to, self.ambulances) + 1), self.ambulances)
        logs = np.concatenate([[0], np.cumsum(np.log(self.erlangs / serving))])
        weights = np.exp(logs - logs.max())
        whole = weights[: self.ambulances].sum() + weights[self.ambulances] / (1 - self.rho)
        return weights[: up_to + 1] / whole

    def critical_minutes_by_state(self, *, all_busy: bool = False) -> Floats:
        """Return T(0) to T(M): the mean minutes from n busy until a call has to wait.

        That is the paper's formula, the passage to M + 1. With ``all_busy`` it is the passage to
        M, which the paper's text describes.
        """
        with np.errstate(over="ignore"):
            climbs = self.tc_minutes * self._inverse_blocking
            if all_busy:
                climbs[-1] = 0
            return np.cumsum(climbs[::-1])[::-1]

    def critical_minutes(self, *, all_busy: bool = False) -> float:
        """Return <T>, the mean of T(0) to T(M)."""
        with np.errstate(over="ignore"):
            return float(self.critical_minutes_by_state(all_busy=all_busy).mean())

    @cached_property
    def _inverse_blocking(self) -> Floats:
        return np.array(list(islice(inverse_blocking(self.erlangs), self.ambulances + 1)))


def check_times(tc_minutes: ArrayLike, ts_minutes: ArrayLike) -> None:
    """Refuse a T_C or T_S that is not a positive time, or a load beyond any fleet."""
    between, service = np.asarray(tc_minutes, float), np.asarray(ts_minutes, float)
    for name, times, good in (
        ("The time between calls (T_C)", between, between > 0),
        ("The service time (T_S)", service, (service > 0) & np.isfinite(service)),
    ):
        if not good.all():
            raise InputError(f"{name} is {times[~good].flat[0]:g}; give minutes above 0.")
    if (service > between * MOST_AMBULANCES / 2).any():
        raise InputError(
            f"T_S / T_C keeps more than {MOST_AMBULANCES // 2:,} ambulances busy, which is past "
            "the limit. Check that both are in minutes."
        )


@dataclass(frozen=True)
class Rule:
    """What a fleet must achieve. Every rule also requires rho < 1.

    Parameters
    ----------
    name
        ``"los"`` tests the level of service and ``"critical"`` the critical time; ``"either"`` and
        ``"both"`` combine them.
    target, within_minutes
        The share of calls that must be dispatched within this time.
    critical_hours
        The least <T>, the mean time until a call has to wait.
    min_ambulances
        The fewest, even with no calls.
    all_busy
        Count <T> up to the moment when every ambulance is busy, not up to the first wait.

    Raises
    ------
    InputError
        If the name is unknown or a number is out of range.

    Examples
    --------
    >>> rule = Rule("both", target=0.95, within_minutes=10, critical_hours=24)
    >>> int(fewest_ambulances(15, 50, rule))
    8
    """

    name: RuleName = "los"
    target: float = 0.90
    within_minutes: float = 5
    critical_hours: float = 8
    min_ambulances: int = 1
    all_busy: bool = False

    def __post_init__(self) -> None:
        names = get_args(RuleName)
        if self.name not in names:
            hint = suggestion(self.name, names)
            raise InputError(f'rule is "{self.name}"; choose from {", ".join(names)}.{hint}')
        for key, good, remedy in (
            ("target", 0 < self.target < 1, "a share between 0 and 1, such as 0.90 for 90%"),
            ("within_minutes", 0 <= self.within_minutes < math.inf, "0 or more minutes"),
            ("critical_hours", 0 < self.critical_hours < math.inf, "hours above 0"),
            ("min_ambulances", 0 <= self.min_ambulances <= MOST_AMBULANCES, "0 or more"),
        ):
            if not good:
                raise InputError(f"{key} is {getattr(self, key):g}; give {remedy}.")

    def is_met(self, by_los: Bools, by_time: Bools) -> Bools:
        """Combine the verdicts of the two tests."""
        if self.name in ("los", "critical"):
            return by_los if self.name == "los" else by_time
        return by_los | by_time if self.name == "either" else by_los & by_time


def fewest_ambulances(
    tc_minutes: ArrayLike, ts_minutes: ArrayLike, rule: Rule | None = None
) -> Ints:
    """Return the smallest fleet that meets a rule in the steady state.

    Every M is tried from 1 upward, so the first to pass is truly the smallest.

    Parameters
    ----------
    tc_minutes, ts_minutes
        T_C and T_S, as numbers or arrays. An infinite T_C means no calls.
    rule
        By default, 90% of calls dispatched within 5 minutes.

    Returns
    -------
    numpy.ndarray
        Whole numbers in the shape of the times, none under ``rule.min_ambulances``.

    Raises
    ------
    InputError
        If a time is not above 0, or the load is past 50,000 ambulances.

    Examples
    --------
    >>> fewest_ambulances([30, 15, 5], 50).tolist()
    [4, 7, 15]
    """
    rule = rule or Rule()
    check_times(tc_minutes, ts_minutes)
    between, service = np.broadcast_arrays(np.asarray(tc_minutes, float), ts_minutes)
    erlangs = service / between
    fewest = np.where(erlangs > 0, -1, 0)  # -1 until a fleet passes
    passages = np.zeros(erlangs.shape)  # the sum of T(0) to T(M), over T_C
    with np.errstate(over="ignore", invalid="ignore"):
        for ambulances, inverse in enumerate(inverse_blocking(erlangs)):
            to_all_busy, passages = passages, passages + (ambulances + 1) * inverse
            critical = (to_all_busy if rule.all_busy else passages) * between / (ambulances + 1)
            los = 1 - erlang_c(erlangs, ambulances, inverse, rule.within_minutes / service)
            met = rule.is_met(los >= rule.target, critical >= 60 * rule.critical_hours)
            fewest[(fewest < 0) & met & keeps_up(erlangs, ambulances)] = ambulances
            if (fewest >= 0).all():
                break
    return np.maximum(fewest, rule.min_ambulances)

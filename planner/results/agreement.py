"""Sets modelled times beside logged ones, and judges whether the model fits.

A share p of n calls has the standard error sqrt(p (1 - p) / n). The model was learnt from a sample
too, so for m such calls a gap has the standard error sqrt(p (1 - p) (1 / n + 1 / m)). A model does
not fit where its gap is both wider than three of those and wide enough to matter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from planner.assess.performance import Outcomes
from planner.fitting.observed import Observed
from planner.results.review import Agreement, Curve, Measure, StationAgreement
from planner.wording import percent, within

# Three and not two, since calls in one busy spell are late together and several shares are judged.
_STANDARD_ERRORS = 3
MATTERS, _MATTERS_IN_A_PART = 0.02, 0.05  # two points of a contract; a part may stray further
_WIDEST_TO_TELL = 0.12  # with a wider margin, agreement would be no evidence
_BUSY_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 1)
_CURVE_TO, _SHORTEST_CURVE = 0.95, 15  # a curve runs to this share, and past every limit
_CHECKED_SHARES = (0.5, 0.9)  # the median and the 90th percentile, which services report


@dataclass(frozen=True, eq=False)
class Pairing:
    """The same calls' logged and modelled times.

    ``limits`` are each class's minutes, and ``learnt_from`` counts the calls behind the model.
    Where the log's reading ``is_doubted``, agreement is no evidence, and nothing is said to fit.
    """

    logged: Outcomes
    modelled: Outcomes
    limits: Sequence[float]
    learnt_from: int
    is_doubted: bool = False

    def of_class(self, rank: int, name: str) -> Agreement:
        logged, modelled = self._lateness
        return self._agreement(name, logged.of_class(rank), modelled.of_class(rank), 0, MATTERS)

    def checks(self, names: Sequence[str]) -> tuple[Agreement, ...]:
        """Return each class at its limit, and all calls at two times that the log sets.

        A limit that nearly every call meets says little, as any model would agree.
        """
        checks = []
        for rank, (name, limit) in enumerate(zip(names, self.limits, strict=True)):
            whose = f"{name} calls" if len(names) > 1 else "calls"
            checks.append(self.of_class(rank, f"{whose} {within(limit)}"))
        if not self.logged.rows.empty:
            whose = "all calls" if len(names) > 1 else "calls"
            times = {max(round(self.logged.quantile(share)), 1) for share in _CHECKED_SHARES}
            for minutes in sorted(times - set(self.limits if len(names) == 1 else ())):
                label = f"{whose} {within(minutes)}"
                checks.append(self._agreement(label, self.logged, self.modelled, minutes, MATTERS))
        return tuple(checks)

    def curve(self, measure: Measure) -> Curve:
        longest = np.nan_to_num(self.logged.quantile(_CURVE_TO))
        minutes = range(1, math.ceil(max(longest, *self.limits, _SHORTEST_CURVE)) + 1)
        observed, modelled = (
            tuple(round(times.share_within(limit), 4) for limit in minutes)
            for times in (self.logged, self.modelled)
        )
        return Curve(measure=measure, observed=observed, modelled=modelled)

    def by_hour(self) -> tuple[Agreement, ...]:
        return tuple(self._part(f"{hour:02}:00", "hour", hour, hour + 1) for hour in range(24))

    def by_busy(self) -> tuple[Agreement, ...]:
        parts = (
            self._part(f"{100 * low:.0f} to {high:.0%}", "busy", low, high if high < 1 else 2)
            for low, high in pairwise(_BUSY_EDGES)
        )
        return tuple(part for part in parts if part.timed_calls)

    def by_station(self, observed: Observed) -> tuple[StationAgreement, ...]:
        shares = [
            calls["station"].value_counts(normalize=True)
            for calls in (observed.calls_in_span, self.modelled.rows)
        ]
        return tuple(
            StationAgreement(
                **dict(self._part(station.name, "station", number, number + 1)),
                observed_share=round(shares[0].get(number, 0.0), 4),
                modelled_share=round(shares[1].get(number, 0.0), 4),
                unit_hours_seen=observed.hours_by_station.get(station.name),
            )
            for number, station in enumerate(observed.stations)
        )

    @cached_property
    def _lateness(self) -> tuple[Outcomes, Outcomes]:
        """The logged and modelled minutes past each call's own limit."""
        logged, modelled = (
            Outcomes(calls.assign(minutes=calls["minutes"] - np.take(self.limits, calls["rank"])))
            for calls in (self.logged.rows, self.modelled.rows)
        )
        return logged, modelled

    def _part(self, label: str, column: str, low: float, high: float) -> Agreement:
        logged, modelled = (
            each.where(each.rows[column].between(low, high, inclusive="left"))
            for each in self._lateness
        )
        if logged.rows.empty:
            modelled = modelled.unweighted()
        return self._agreement(label, logged, modelled, 0, _MATTERS_IN_A_PART)

    def _agreement(
        self, label: str, logged: Outcomes, modelled: Outcomes, minutes: float, matters: float
    ) -> Agreement:
        calls, seen, said = (
            len(logged.rows),
            logged.share_within(minutes),
            modelled.share_within(minutes),
        )
        margin, fits = math.nan, None
        if not math.isnan(seen + said):
            # Agresti and Coull's two calls each way keep a share of 0 or 1 from seeming certain.
            share = (calls * (seen + said) / 2 + 2) / (calls + 4)
            samples = 1 + len(self.logged.rows) / max(self.learnt_from, 1)
            margin = max(
                _STANDARD_ERRORS * math.sqrt(share * (1 - share) * samples / calls), matters
            )
            if abs(said - seen) > margin or (margin <= _WIDEST_TO_TELL and not self.is_doubted):
                fits = abs(said - seen) <= margin
        return Agreement(
            label=label,
            timed_calls=calls,
            observed_los=round(seen, 6),
            modelled_los=round(said, 6),
            margin=round(margin, 4),
            fits=fits,
        )


def verdict_on(checks: Sequence[Agreement], is_doubted: bool = False) -> tuple[bool | None, str]:
    """Return whether the model fits, or None if the log cannot tell, and that in words."""
    compared = [check for check in checks if check.gap is not None]
    if is_doubted and all(check.fits is not False for check in compared):
        return None, "The model cannot be judged until the doubts about this input are settled."
    if not compared:
        return None, "This log cannot show whether the model fits."
    if misfits := [check for check in compared if check.fits is False]:
        worst = max(misfits, key=lambda check: abs(check.gap or 0))
        risk = (
            "It is too hopeful, so do not rely on a plan's promise"
            if (worst.gap or 0) > 0
            else "It is too gloomy, so a plan may ask for more ambulances than are needed"
        )
        return False, (
            f"The model does not fit this service. It has {percent(worst.modelled_los or 0)} of "
            f"{worst.label}, where the log shows {percent(worst.observed_los or 0)}. {risk}."
        )
    told = [check for check in compared if check.fits]
    if len(told) < len(compared) / 2:
        return None, "There are too few timed calls to tell whether the model fits."
    widest = 100 * max(abs(check.gap or 0) for check in told)
    gap = f"Its widest gap from the logged share in time is {widest:.1f} points"
    if widest <= 100 * MATTERS:
        return True, f"The model fits this service. {gap}."
    return (
        True,
        f"The model fits as far as these calls can show. {gap}, which chance could explain.",
    )

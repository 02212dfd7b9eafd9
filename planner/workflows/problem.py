"""What shifts are planned for and judged by: forecasts, targets and models of service."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from planner.assess.expected import Judged, for_pools, judge
from planner.assess.traffic import first_hour_past_limit
from planner.assess.week_model import ModelFactory
from planner.calls import CallLog
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import FittedModel, needs_log, with_current_targets
from planner.forecast import Forecast, under_settings
from planner.results.figures import PlanFigures
from planner.roster.pattern import Pattern
from planner.roster.shift_types import JUDGED
from planner.settings import WHOLE_FLEET, Settings
from planner.store.cache import cached_model
from planner.workflows.outlook import Outlook, learnt_for
from planner.workflows.reserves import reserves_of
from planner.workflows.response import at_known_stations, models_of


@dataclass(frozen=True)
class PlanningProblem:
    """An outlook under some settings. Build one with `build_problem`.

    Attributes
    ----------
    settings
        Those given, with a number in place of each ``target = "current"``.
    whole
        The forecast of all pools together, if one fleet for them can be planned.
    learnt
        The response times and today's service, for the pools whose settings need them.
    """

    settings: Settings
    pools: Mapping[str, Forecast]
    whole: Forecast | None
    learnt: Mapping[str, FittedModel]

    @cached_property
    def models(self) -> Mapping[str, ModelFactory]:
        """Each pool's model of service."""
        return models_of(self.settings, self.learnt, self.pools)

    forecasts = property(lambda self: self.pools)  # SCAFFOLD
    fitted = property(
        lambda self: {p: self.learnt.get(p, FittedModel()) for p in self.pools}
    )  # SCAFFOLD

    @property
    def week(self) -> Week:
        return next(iter(self.pools.values())).week

    def judge(
        self,
        shifts: Sequence[UnitShift],
        under: PlanFigures | Pattern,
        carried: Sequence[UnitShift] | None = None,
    ) -> Judged:
        """Work out the service of dated shifts, ``under`` the reserves of a plan or a roster."""
        if isinstance(under, Pattern):
            own = {pool: self.settings.for_pool(pool).priority for pool in self.pools}
            reserves = {pool: reserves_of(under.path, pool, own[pool], []) for pool in own}
        else:
            reserves = {
                name: [each.reserve for each in pool.priorities.values()]
                for name, pool in under.pools.items()
            }
        shifts = at_known_stations(shifts, self.learnt)
        return judge(shifts, self.pools, self.models, reserves, carried)

    def judge_pattern(self, pattern: Pattern) -> Judged:
        """Do the same for a roster that is laid on each week. It may be one fleet for all pools."""
        shifts = for_pools(pattern, self.pools).on(self.week, self.settings, JUDGED)
        return self.for_pattern(pattern).judge(shifts, pattern)

    def for_pattern(self, pattern: Pattern) -> "PlanningProblem":
        """Return the brief of one fleet, if the calls are in pools and the roster is not."""
        matched = for_pools(pattern, self.pools)
        matched.check_types(self.settings, JUDGED)
        if matched.pools != (WHOLE_FLEET,) or len(self.pools) == 1:
            return self
        if self.whole is None or self.learnt:
            raise InputError(
                f"{pattern.path} names no pools. Add a pool column: {', '.join(self.pools)}."
            )
        return PlanningProblem(self.settings, {WHOLE_FLEET: self.whole}, None, {})


def fit_models(
    log: CallLog, settings: Settings, pools: Collection[str], *, explain: bool = False
) -> dict[str, FittedModel]:
    """Return each pool's model, as `fit_model` gives it. One that was fitted before is reused."""
    fitted, progress = {}, Progress("Models fitted", len(pools))
    for done, pool in enumerate(pools):
        progress.update(done)
        is_wanted = explain or needs_log(settings.for_pool(pool))
        fitted[pool] = (
            cached_model(log, settings, pool, explain=explain) if is_wanted else FittedModel()
        )
    return fitted


def build_problem(outlook: Outlook, settings: Settings) -> PlanningProblem:
    """Lay the settings over an outlook. They need not be those that it was forecast with."""
    pools = {
        pool: under_settings(forecast, settings.for_pool(pool))
        for pool, forecast in outlook.pools.items()
    }
    whole = under_settings(outlook.whole, settings) if outlook.whole else None
    if whole and first_hour_past_limit(whole) is not None:
        whole = None
    learnt = learnt_for(outlook, settings)
    return PlanningProblem(with_current_targets(settings, learnt), pools, whole, learnt)

"""The start of every job that plans or judges: fit the models, and resolve the settings."""

from collections.abc import Collection, Mapping

from planner.assess.traffic import first_hour_past_limit
from planner.calls import CallLog
from planner.domain.run import Progress
from planner.fitting.fitted import FittedModel, needs_log, reuse_model, with_current_targets
from planner.forecast import under_settings
from planner.results.outlook import Outlook
from planner.roster.planning_problem import PlanningProblem
from planner.settings import Settings
from planner.store.cache import cached_model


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


def models_for(
    outlook: Outlook, settings: Settings, *, explain: bool = False
) -> dict[str, FittedModel]:
    """Return each pool's model: fitted to the outlook's calls, or else as it was stored."""
    if outlook.calls:
        return fit_models(outlook.calls, settings, outlook.pools, explain=explain)
    return {
        pool: reuse_model(outlook.stored.get(pool, FittedModel()), settings.for_pool(pool))
        for pool in outlook.pools
    }


def build_problem(
    outlook: Outlook, settings: Settings, fitted: Mapping[str, FittedModel] | None = None
) -> PlanningProblem:
    """Lay the settings over an outlook. They need not be those that it was forecast with.

    Unless the ``fitted`` models are given, only what the settings need is fitted.
    """
    own = {pool: settings.for_pool(pool) for pool in outlook.pools}
    forecasts = {pool: under_settings(its, own[pool]) for pool, its in outlook.pools.items()}
    whole = under_settings(outlook.whole, settings) if outlook.whole else None
    fitted = fitted or models_for(outlook, settings)
    return PlanningProblem(
        with_current_targets(settings, fitted),
        forecasts,
        fitted,
        whole if whole and first_hour_past_limit(whole) is None else None,
        holds_current=any(t.holds_current for each in own.values() for t in each.classes.values()),
    )

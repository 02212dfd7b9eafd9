"""Turns an ambulance service's call log into next week's shift roster.

The names in ``__all__`` are the public API; everything in the subpackages may change. Each is
loaded when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planner.calls import CallLog, read_logs
    from planner.domain.run import Run, Stopped
    from planner.errors import InputError
    from planner.queueing.erlang import Fleet, Rule, fewest_ambulances
    from planner.results.outlook import Outlook
    from planner.sample import write_example
    from planner.settings import Settings, load_settings, settings_from
    from planner.workflows.backtest import Backtest, run_backtest
    from planner.workflows.compare import Comparison, compare_scenarios
    from planner.workflows.crew import crew_shifts
    from planner.workflows.evaluate import Evaluation, evaluate_roster
    from planner.workflows.forecast import forecast_week, load_forecast
    from planner.workflows.plan import Plan, cover_requirements, plan_week
    from planner.workflows.review import Review, review_service
    from planner.workflows.rota import Rotation, design_rotation

__all__ = [
    "Backtest",
    "CallLog",
    "Comparison",
    "Evaluation",
    "Fleet",
    "InputError",
    "Outlook",
    "Plan",
    "Review",
    "Rotation",
    "Rule",
    "Run",
    "Settings",
    "Stopped",
    "compare_scenarios",
    "cover_requirements",
    "crew_shifts",
    "design_rotation",
    "evaluate_roster",
    "fewest_ambulances",
    "forecast_week",
    "load_forecast",
    "load_settings",
    "plan_week",
    "read_logs",
    "review_service",
    "run_backtest",
    "settings_from",
    "write_example",
]

_HOMES = {
    "calls": "CallLog read_logs",
    "workflows.crew": "crew_shifts",
    "domain.run": "Run Stopped",
    "errors": "InputError",
    "workflows.backtest": "Backtest run_backtest",
    "workflows.compare": "Comparison compare_scenarios",
    "workflows.review": "Review review_service",
    "workflows.rota": "Rotation design_rotation",
    "queueing.erlang": "Fleet Rule fewest_ambulances",
    "workflows.evaluate": "Evaluation evaluate_roster",
    "sample": "write_example",
    "settings": "Settings load_settings settings_from",
    "results.outlook": "Outlook",
    "workflows.forecast": "forecast_week load_forecast",
    "workflows.plan": "Plan cover_requirements plan_week",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"planner.{home}"), name)
    raise AttributeError(f"module 'planner' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

"""The one judge of a roster. Whatever says how a roster performs has it from `assess`."""

from planner.assess.expected import expected_performance
from planner.assess.model import ServiceModel
from planner.assess.performance import Performance
from planner.assess.simulated import (
    LoggedCalls,
    SampledCalls,
    replayed_performance,
    sampled_performance,
)
from planner.domain.shifts import Roster
from planner.forecast.values import Forecast
from planner.response.spells import Spells

__all__ = ["LoggedCalls", "SampledCalls", "assess"]


def assess(
    roster: Roster | Spells, demand: Forecast | SampledCalls | LoggedCalls, model: ServiceModel
) -> Performance:
    """Work out what one pool's roster achieves. The same arguments always give the same result.

    Parameters
    ----------
    roster
        Shifts, or for logged calls the spells on the road that the log itself shows.
    demand
        A forecast is solved hour by hour as a queue, and response times are then set right by a
        simulation. Calls that are sampled from a forecast, or logged, are played one by one.
    model
        The targets, and for response times how ambulances travel and are chosen.
    """
    if isinstance(demand, LoggedCalls):
        return replayed_performance(roster, demand, model)
    if isinstance(roster, Spells):
        raise TypeError("the fleet that a log shows can be judged only on that log's calls")
    if isinstance(demand, SampledCalls):
        return sampled_performance(roster, demand, model)
    return expected_performance(roster, demand, model)

"""Files in, one clean table of jobs out."""

from planner.calls.demand import Demand
from planner.calls.hourly import hourly_demand
from planner.calls.log import CallLog
from planner.calls.plane import Plane
from planner.calls.reading import read_logs

__all__ = ["CallLog", "Demand", "Plane", "hourly_demand", "read_logs"]

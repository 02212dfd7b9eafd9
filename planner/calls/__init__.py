"""Files in, one clean table of jobs out.

`detect` chooses each file's columns, `parse` reads them into rows of numbers, and `jobs` makes
jobs of the rows by the steps in `clean`. `demand` then adds the jobs up for the forecast.
"""

from planner.calls.demand import Demand, hourly_demand
from planner.calls.detect.log_sample import Unclear
from planner.calls.labels import label_key
from planner.calls.log import CallLog
from planner.calls.plane import Plane
from planner.calls.reading import read_logs

__all__ = ["CallLog", "Demand", "Plane", "Unclear", "hourly_demand", "label_key", "read_logs"]

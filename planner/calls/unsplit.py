"""A split log as that of one fleet."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.calls.log import CallLog
from planner.settings import WHOLE_FLEET


def unsplit(log: CallLog) -> CallLog:
    """Return the log with all its jobs in one pool."""
    pool = pd.Categorical.from_codes(np.zeros(len(log.jobs), dtype=np.int8), [WHOLE_FLEET])
    jobs = log.jobs.assign(pool=pool)
    if "fleet_priority" in jobs:
        jobs["priority"] = jobs.pop("fleet_priority")
    classes = {WHOLE_FLEET: log.classes[WHOLE_FLEET]} if WHOLE_FLEET in log.classes else {}
    if not classes:
        jobs = jobs.drop(columns="priority", errors="ignore")
    return replace(log, jobs=jobs, pools_follow_values=False, classes=classes)

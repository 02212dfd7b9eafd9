"""Shifts to named crews.

`assign` calls the stages in order:

- `staff`, `when`, `patterns`, `seats` and `memory` read the tables.
- `slots`, `terms`, `pins` and `brief` state the week as a `model` problem.
- `rules`, `network`, `pricing`, `auction`, `program` and `search` solve it for seats and pay, and
  `comfort` for the other goals.
- `seating`, `shortage`, `cautions` and `roster` report the answer, which `checker` verifies.
"""

from planner.crew.assign import assign_crews
from planner.crew.checker import Breach, check_crew
from planner.crew.headcount import headcount
from planner.crew.roster import Absence, CrewRoster, Workload
from planner.crew.seats import Seat
from planner.crew.staff import Person, Staff, read_staff

__all__ = [
    "Absence",
    "Breach",
    "CrewRoster",
    "Person",
    "Seat",
    "Staff",
    "Workload",
    "assign_crews",
    "check_crew",
    "headcount",
    "read_staff",
]

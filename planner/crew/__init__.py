"""Who works the shifts.

`assign` calls the stages in order, for one week after another:

- `inputs` reads the staff table and the plan folders of other weeks.
- `problem` states a week in numbers.
- `column_generation` solves it for seats and pay, and `annealing` for the softer goals.
- `teams` keeps partners together, and `whole_crews` gathers open seats. `solve_week` calls these.
- `seating` puts each shift's people on its ambulances.
- `shortage`, `workloads`, `cautions` and `roster` report the answer, which `checker` verifies.
"""

from planner.crew.assign import assign_crews
from planner.crew.checker import Breach, check_crew
from planner.crew.headcount import headcount
from planner.crew.inputs.seats import Seat
from planner.crew.inputs.staff import Person, Staff, read_staff
from planner.crew.problem.slots import is_night
from planner.crew.roster import CrewRoster
from planner.crew.workloads import Absence, Workload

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
    "is_night",
    "read_staff",
]

"""Who works the shifts. Values go in and come out; `planner.store.crews` reads the plan folders.

`assign` calls the stages in order, for one week after another:

- `inputs` has the staff, the seats and the memory of other weeks.
- `problem` states a week in numbers.
- `column_generation` solves it for seats and pay, and `annealing` for the softer goals.
- `teams` keeps partners together, and `whole_crews` gathers open seats. `solve_week` calls these.
- `seating` puts each shift's people on its ambulances.
- `shortage`, `cautions` and `roster` report the answer, which `checker` verifies.

`staffing` weighs people against hours before anyone is given a shift.
"""

from planner.crew.assign import assign_crews
from planner.crew.checker import Breach, CrewCheck, check_crew
from planner.crew.inputs.memory import Edition, EventKey, Memory, events_of
from planner.crew.inputs.seats import SEAT_COLUMNS, Policy, Seat, empty_seats, span_of
from planner.crew.inputs.staff import Person, Staff, read_staff
from planner.crew.problem.relief import begun_crews
from planner.crew.problem.slots import is_night
from planner.crew.roster import CrewRoster, Workload
from planner.crew.staffing import headcount, staff_hours

__all__ = [
    "SEAT_COLUMNS",
    "Breach",
    "CrewCheck",
    "CrewRoster",
    "Edition",
    "EventKey",
    "Memory",
    "Person",
    "Policy",
    "Seat",
    "Staff",
    "Workload",
    "assign_crews",
    "begun_crews",
    "check_crew",
    "empty_seats",
    "events_of",
    "headcount",
    "is_night",
    "read_staff",
    "span_of",
    "staff_hours",
]

from planner.crew.staffing import *  # noqa: F403  # SCAFFOLD retire crew.capacity crew.staffing

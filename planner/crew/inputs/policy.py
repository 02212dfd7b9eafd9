from planner.crew.inputs.seats import *  # noqa: F403  # SCAFFOLD retire crew.inputs.policy crew.inputs.seats

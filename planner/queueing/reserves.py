from planner.queueing.priorities import *  # noqa: F403  # SCAFFOLD retire queueing.reserves queueing.priorities

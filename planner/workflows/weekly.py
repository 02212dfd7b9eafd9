from planner.workflows.plan import *  # noqa: F403  # SCAFFOLD retire workflows.weekly workflows.plan

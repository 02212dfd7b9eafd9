from planner.workflows.crew import *  # noqa: F403  # SCAFFOLD retire workflows.crewing workflows.crew

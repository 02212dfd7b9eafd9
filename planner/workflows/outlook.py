from planner.workflows.forecast import *  # noqa: F403  # SCAFFOLD retire workflows.outlook workflows.forecast

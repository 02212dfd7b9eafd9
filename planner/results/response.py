from planner.results.figures import *  # noqa: F403  # SCAFFOLD retire results.response results.figures

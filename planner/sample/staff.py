from planner.sample.town import *  # noqa: F403  # SCAFFOLD retire sample.staff sample.town

from planner.roster.cover import *  # noqa: F403  # SCAFFOLD retire roster.start_times roster.cover

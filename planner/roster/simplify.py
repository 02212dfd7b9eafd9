from planner.roster.cover import *  # noqa: F403  # SCAFFOLD retire roster.simplify roster.cover

from planner.roster.program import *  # noqa: F403  # SCAFFOLD retire roster.caps roster.program

from planner.roster.program import *  # noqa: F403  # SCAFFOLD retire roster.choices roster.program

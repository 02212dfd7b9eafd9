from planner.roster.pattern import *  # noqa: F403  # SCAFFOLD retire roster.off_road roster.pattern

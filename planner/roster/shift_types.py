from planner.roster.pattern import *  # noqa: F403  # SCAFFOLD retire roster.shift_types roster.pattern

from planner.roster.need import *  # noqa: F403  # SCAFFOLD retire roster.requirements roster.need

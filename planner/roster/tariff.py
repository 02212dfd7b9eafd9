from planner.roster.menu import *  # noqa: F403  # SCAFFOLD retire roster.tariff roster.menu

from planner.settings.service import *  # noqa: F403  # SCAFFOLD retire settings.zone settings.service

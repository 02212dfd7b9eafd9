from planner.settings.crew import *  # noqa: F403  # SCAFFOLD retire settings.rota settings.crew

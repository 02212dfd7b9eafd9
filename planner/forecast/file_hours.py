from planner.forecast.file import *  # noqa: F403  # SCAFFOLD retire forecast.file_hours forecast.file

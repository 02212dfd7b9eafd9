from planner.tables.words import *  # noqa: F403  # SCAFFOLD retire tables.csv_escape tables.words

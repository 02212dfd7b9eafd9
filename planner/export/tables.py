"""Moved to `planner.results.tables`."""

from planner.results.tables import roster_table as roster_table

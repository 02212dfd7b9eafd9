"""The command line: arguments in, messages out."""

from planner.cli.entry import main

__all__ = ["main"]

from planner.simulation.deployment import *  # noqa: F403  # SCAFFOLD retire simulation.rosters simulation.deployment

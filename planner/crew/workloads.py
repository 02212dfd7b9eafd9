from planner.crew.roster import Workload  # noqa: F401  # SCAFFOLD

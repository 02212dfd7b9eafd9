from planner.crew.inputs.memory import Edition, EventKey, events_of  # noqa: F401  # SCAFFOLD

STATE_FILE = "crew_state.json"

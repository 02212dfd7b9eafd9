"""Each job of the planner, as the stages that it calls in order."""

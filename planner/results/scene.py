from planner.results.cautions import slower_responses as slower  # noqa: F401  # SCAFFOLD

"""The values that every stage shares: time, shifts and rosters, notices, and a run's progress."""

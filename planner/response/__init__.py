"""The time from a call to the scene: learnt from the log, and worked out for a fleet."""

"""The files that a plan is published as."""

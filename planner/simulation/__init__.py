"""Calls played one by one against a roster: one table of jobs, and one engine."""

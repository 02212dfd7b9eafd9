"""States one week of seats and people as the problem that column generation solves."""

"""Finds what is wrong in the rows: repeats, stray dates, impossible values and gaps."""

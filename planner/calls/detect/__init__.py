"""Finds which column of a file holds what, from the names and a sample of the values."""

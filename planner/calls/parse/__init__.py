"""Reads the chosen columns of every file into rows of numbers."""

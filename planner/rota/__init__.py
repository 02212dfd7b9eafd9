"""Rotations: the cycle of weekly lines that covers a standing pattern of shifts."""

from planner.rota.file import read_rota
from planner.rota.values import Duty, Line, Rota

__all__ = ["Duty", "Line", "Rota", "read_rota"]

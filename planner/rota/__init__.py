"""Rotations: the cycle of weekly lines that covers a standing pattern of shifts."""

from planner.rota.file import read_rota
from planner.rota.values import Rota, RotaDuty, RotaLine

__all__ = ["Rota", "RotaDuty", "RotaLine", "read_rota"]

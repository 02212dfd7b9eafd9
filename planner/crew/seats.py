"""The former home of `Seat`."""

from planner.crew.inputs.seats import Seat

__all__ = ["Seat"]

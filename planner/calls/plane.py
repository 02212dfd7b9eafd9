"""Puts places on a local plane, in kilometres, where distance is a matter of Pythagoras.

Degrees go through the equirectangular projection about the middle of the service's area::

    x = R cos(latitude_0) (longitude - longitude_0),    y = R (latitude - latitude_0)

At the latitude of Scotland, a distance 100 km from that middle is out by 2%, far less than roads
differ from straight lines. Coordinates that are projected already are only shifted and scaled.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats

KM_PER_DEGREE = 111.195  # on a sphere of the earth's mean radius, 6,371 km
KM_PER_UNIT = {"metres": 0.001, "feet": 0.0003048, "kilometres": 1.0}


@dataclass(frozen=True)
class Plane:
    """The map between a log's own coordinates and kilometres east and north of an origin.

    Attributes
    ----------
    north, east
        The origin, in the log's coordinates. It is rounded, so it is no patient's place.
    unit
        ``"degrees"``, or that of projected coordinates: ``"metres"``, ``"feet"``, ``"kilometres"``.

    Examples
    --------
    >>> x_km, y_km = Plane(60.0, 10.0).to_km(61.0, 11.0)
    >>> round(float(x_km), 1), round(float(y_km), 1)
    (55.6, 111.2)
    """

    north: float
    east: float
    unit: str = "degrees"

    @property
    def in_degrees(self) -> bool:
        """Whether the log has latitudes and longitudes, rather than projected x and y."""
        return self.unit == "degrees"

    def to_km(self, north: ArrayLike, east: ArrayLike) -> tuple[Floats, Floats]:
        """Return ``x_km`` and ``y_km`` of latitudes and longitudes, or of projected y and x."""
        across = np.asarray(east, dtype=float) - self.east
        if self.in_degrees:
            across = _within_half_turn(across)
        km_east, km_north = self._scales()
        return across * km_east, (np.asarray(north, dtype=float) - self.north) * km_north

    def from_km(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Floats, Floats]:
        """Undo `to_km`: return latitudes and longitudes, or projected y and x."""
        km_east, km_north = self._scales()
        east = self.east + np.asarray(x_km, dtype=float) / km_east
        north = self.north + np.asarray(y_km, dtype=float) / km_north
        return north, _within_half_turn(east) if self.in_degrees else east

    def _scales(self) -> tuple[float, float]:
        """Return the kilometres in one unit eastward, and in one northward."""
        if self.in_degrees:
            return KM_PER_DEGREE * float(np.cos(np.radians(self.north))), KM_PER_DEGREE
        return KM_PER_UNIT[self.unit], KM_PER_UNIT[self.unit]


def _within_half_turn(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180

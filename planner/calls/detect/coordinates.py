"""Finds and reads the coordinates of the scene and of the station: two columns, or one cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Floats
from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column
from planner.tables.numbers import decimal_mark, read_coordinates, read_places

_PRECISE = r"\d[.,]\d\d|\d{5}"  # what other pairs of numbers lack
_MICRODEGREES = 1e6  # several dispatch systems store degrees as whole millionths
_MOST_STATIONS = 300


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A place in each row: a northward and an eastward column, or one column that holds both."""

    columns: tuple[Column, ...]

    def read(self, *cells: pa.Array) -> tuple[Floats, Floats]:
        """Return latitude and longitude, or y and x, from cells of the columns; NaN if unknown."""
        if len(cells) == 1:
            north, east = read_places(cells[0], names.EAST_FIRST.found_in(self.columns[0].words))
        else:
            north, east = (read_coordinates(some, self._thousands) / self._scale for some in cells)
        is_unknown = np.isnan(north + east) | (north == 0) | (east == 0) | (north == east)
        return np.where(is_unknown, np.nan, north), np.where(is_unknown, np.nan, east)

    @cached_property
    def sampled(self) -> np.ndarray:
        """Each sampled row's place as one complex number, so that places can be compared."""
        north, east = self.read(*(column.cells for column in self.columns))
        return east + 1j * north

    @property
    def unit(self) -> str | None:
        """The unit of length that the columns' names give, if any."""
        words = self.columns[0].words
        return next((u for u, terms in names.LENGTH_UNITS.items() if terms.found_in(words)), None)

    def as_settings(self, prefix: str = "") -> dict[str, str]:
        """Return the columns' names under the keys of ``[log]``."""
        keys: tuple[str, ...] = ("location",)
        if len(self.columns) == 2:
            is_xy = names.NORTHING.found_in(self.columns[0].words) and not self._is_named_latitude
            keys = ("y", "x") if is_xy else ("latitude", "longitude")
        return {prefix + key: column.name for key, column in zip(keys, self.columns, strict=True)}

    @property
    def _is_named_latitude(self) -> bool:
        return names.LATITUDE.found_in(self.columns[0].words)

    @cached_property
    def _thousands(self) -> str | None:
        """The mark between thousands. 50,856 is degrees, but 987,654 can only be projected."""
        texts = [text for column in self.columns for text in list(column.values)[:200]]
        sizes = np.abs(read_coordinates(pa.array(texts, pa.string())))
        if np.count_nonzero(sizes <= 180) >= 0.75 * len(texts) or self.unit == "kilometres":
            return None
        mark = decimal_mark(texts) or ("." if any("," in text for text in texts) else ",")
        return "," if mark == "." else "."

    @cached_property
    def _scale(self) -> float:
        sizes = np.abs(read_coordinates(self.columns[0].cells, self._thousands))
        size = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 0
        # No northing in metres reaches ten million, the distance from the equator to a pole.
        if not self._is_named_latitude or size < 10 * _MICRODEGREES:
            return 1
        return _MICRODEGREES * (10 if size > 90 * _MICRODEGREES else 1)


def find_coordinates(
    columns: Sequence[Column], owners: Sequence[Column]
) -> tuple[Coordinates | None, Coordinates | None]:
    """Return the coordinates of the scene, and those of the station.

    A station's are few, and either named so or the same in all rows of one of ``owners``, the
    columns of the vehicle and the station.
    """
    scenes, stations = [], []
    for place in _candidates(columns):
        words, known = place.columns[0].words, ~np.isnan(place.sampled)
        is_blank = all(column.kind == "empty" for column in place.columns)
        if names.ELSEWHERE.found_in(words) or not (known.any() or is_blank):
            continue
        is_few = len(np.unique(place.sampled[known])) <= min(_MOST_STATIONS, known.sum() / 3)
        is_scene = names.OF_THE_SCENE.found_in(words)
        if not is_scene and (names.STATION.found_in(words) or names.ORIGIN.found_in(words)):
            if is_few:
                stations.append(place)
        elif not is_scene and is_few and any(o.settles(place.sampled) > 0.95 for o in owners):
            stations.append(place)
        elif is_scene or not names.UNIT.found_in(words):
            is_projected = np.median(np.abs(place.sampled[known])) > 360 if known.any() else True
            # Of places given about as often, degrees are best, since their unit is certain.
            scenes.append((-round(4 * known.mean()), not is_scene, is_projected, place))
    scene = min(scenes, key=lambda choice: choice[:3])[-1] if scenes else None
    return scene, next(iter(stations), None)


def _candidates(columns: Sequence[Column]) -> list[Coordinates]:
    """Return the pairs of columns named as coordinates, and the columns whose cells hold both."""
    found = []
    usable = [column for column in columns if column.kind in ("number", "text", "empty")]
    for northward, eastward in ((names.LATITUDE, names.LONGITUDE), (names.NORTHING, names.EASTING)):
        easts = [column for column in usable if eastward.found_in(column.words)]
        for north in (c for c in usable if northward.found_in(c.words) and c not in easts):
            if easts:
                own = set(north.words.split())
                east = min(
                    easts, key=lambda c: (len(own ^ set(c.words.split())), abs(c.at - north.at))
                )
                found.append(Coordinates((north, east)))
    for column in columns:
        if column.kind in ("text", "number"):
            some = column.cells.filter(column.filled)[:200]
            some = pc.if_else(pc.match_substring_regex(some, _PRECISE), some, "")
            if np.isfinite(read_places(some)[0]).mean() > 0.3:
                found.append(Coordinates((column,)))
    return found

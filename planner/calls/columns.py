"""Decides which columns of a file to use: those in the settings, and the rest by detection."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from planner.calls import identities, moments, places
from planner.calls import vocabulary as names
from planner.calls.coordinates import Coordinates, find_coordinates
from planner.calls.identities import Mixture
from planner.calls.lengths import Length, find_length, length_in
from planner.calls.moments import Moment
from planner.calls.samples import Column, sample_columns
from planner.errors import InputError, suggestion
from planner.settings.log import COLUMN_KEYS, LogSettings
from planner.tables.sheet import Sheet
from planner.tables.words import listed, quoted, squashed
from planner.tables.zones import DAY

_WITHOUT_CALL_TIME = {  # by whether a file has dates, and clock times
    (True, True): "has dates and clock times, but none that are clearly the call's",
    (True, False): "has dates but no time of day. Shifts are planned hour by hour, so daily counts "
    "are not enough: export each call with its time, or hourly counts",
    (False, True): "has clock times but no date. Export the date of each call as well",
}


class Unclear(InputError):
    """A question about a log that one of some ``lines`` under ``[log]`` would answer."""

    def __init__(self, question: str, lines: Sequence[str]) -> None:
        super().__init__(question, lines)
        self.question, self.lines = question, lines

    def __str__(self) -> str:
        advice = "Put [log] and the right one of these lines in planner.toml:"
        return "\n".join([f"{self.question} {advice}", "", "[log]", *self.lines])


class NotALog(InputError):
    """A table with no times, such as a note that lies among the exports."""


class EmptyLog(NotALog):
    """A table with no rows."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is empty: it has no rows of calls. Export it again.")


@dataclass(frozen=True)
class Columns:
    """The columns that are read from one file. It is a table of counts if ``count`` is set.

    Attributes
    ----------
    breakdown
        The columns, such as an area, by which a table of counts may have several rows an hour.
    several_units
        What shows that one row can stand for several vehicles, if anything does.
    guesses
        What was chosen on weak evidence, as a sentence for the user under the key concerned.
    """

    call: Moment
    dispatch: Moment | None = None
    clear: Moment | None = None
    length: Length | None = None
    en_route: Moment | None = None
    scene: Moment | None = None
    place: Coordinates | None = None
    station_place: Coordinates | None = None
    station: Column | None = None
    zone: Column | None = None
    call_id: Column | None = None
    unit: Column | None = None
    count: Column | None = None
    breakdown: tuple[Column, ...] = ()
    mixture: Mixture | None = None
    several_units: str | None = None
    guesses: dict[str, str] = field(default_factory=dict)

    def used(self) -> list[Column]:
        groups = (*self._times().values(), self.place, self.station_place)
        grouped = [column for group in groups if group for column in group.columns]
        return [*grouped, *filter(None, self._singles().values()), *self.breakdown]

    def as_settings(self) -> dict[str, str | list[str] | None]:
        """Return the choice under the keys of ``[log]``."""
        chosen: dict[str, str | list[str] | None] = dict.fromkeys(COLUMN_KEYS)
        for key, moment in self._times().items():
            if moment:
                chosen[key] = moment.names if len(moment.names) > 1 else moment.names[0]
        chosen |= {key: column.name for key, column in self._singles().items() if column}
        for prefix, place in (("", self.place), ("station_", self.station_place)):
            chosen |= place.as_settings(prefix) if place else {}
        return chosen

    def _times(self) -> dict[str, Moment | None]:
        return {
            "call_time": self.call,
            "dispatch_time": self.dispatch,
            "en_route_time": self.en_route,
            "scene_time": self.scene,
            "clear_time": self.clear,
        }

    def _singles(self) -> dict[str, Column | None]:
        return {
            "duration": self.length.column if self.length else None,
            "call_id": self.call_id,
            "unit": self.unit,
            "count": self.count,
            "station": self.station,
            "zone": self.zone,
        }


def place_of(sheet: Sheet, name: str, key: str) -> int:
    """Return the position of a column that the setting ``key`` names."""
    headers = sheet.header.names
    if name in headers:
        return headers.index(name)
    for at, header in enumerate(headers):
        if squashed(header) == squashed(name):
            return at
    raise InputError(
        f"{sheet.name} has no column {quoted(name)}, which {key} names."
        f"{suggestion(name, headers)} Its columns are {listed(headers)}."
    )


def choose_columns(sheet: Sheet, log: LogSettings) -> Columns:
    """Choose a file's columns, or stop and say what to write in the settings."""
    sample = sheet.sample()
    if not len(sample):
        raise EmptyLog(sheet.name)
    columns = sample_columns(sheet.header.names, sample, log.day_first)
    chooser = _Chooser(sheet, log, columns)
    call = chooser.call()
    count = chooser.count(call)
    if count is None:
        return chooser.for_jobs(call)
    taken = {column.at for column in (*call.columns, count)}
    few = [c for c in columns if c.at not in taken and len(c.values) <= max(1, len(sample) / 2)]
    return Columns(call, count=count, breakdown=tuple(sorted(few, key=lambda c: c.words)))


class _Chooser:
    def __init__(self, sheet: Sheet, log: LogSettings, columns: list[Column]) -> None:
        self._sheet, self._log, self._columns = sheet, log, columns
        self._lengths = find_length(columns, log.duration_unit)
        if log.duration:
            self._lengths = [length_in(self._named(log.duration, "duration"), log.duration_unit)]
        lengths = {length.column.at for length in self._lengths}
        self._moments = moments.moments_in([c for c in columns if c.at not in lengths])

    def call(self) -> Moment:
        named = self._named_moment(self._log.call_time or (), "call_time")
        clocks = [named] if named else moments.call_choices(self._moments)
        choices = [dated for clock in clocks for dated in moments.with_dates(clock, self._columns)]
        if len(choices) == 1 and choices[0].columns[-1].kind != "date":
            return choices[0]
        possible = [dated for m in self._moments for dated in moments.with_dates(m, self._columns)]
        if possible or len(choices) > 1:
            offered = choices if len(choices) > 1 else possible
            raise self._unclear("holds the time of the call", "call_time", offered)
        name, kinds = self._sheet.name, {column.kind for column in self._columns}
        if problem := _WITHOUT_CALL_TIME.get(("date" in kinds, "clock" in kinds)):
            raise InputError(f"{name} {problem}. {self._how_to_name()}")
        raise NotALog(f"{name}: no column holds dates and times. {self._how_to_name()}")

    def count(self, call: Moment) -> Column | None:
        """Return the count in a table whose times are the starts of hours, or of parts of hours."""
        if self._log.count is not None:
            return self._named(self._log.count, "count") if self._log.count else None
        times = call.seconds[~np.isnan(call.seconds)]
        if not len(times) or (times % 300 == 0).mean() < 0.98:
            return None
        taken = {column.at for column in call.columns} | {m.column.at for m in self._lengths}
        others = [column for column in self._columns if column.at not in taken]
        if any(len(np.unique(moment.lags(call))) > 3 for moment in self._moments):
            return None  # a log whose times are rounded
        numbers = [c for c in others if c.kind == "number" and not _is_serial_number(c)]
        named = [column for column in numbers if names.COUNT.found_in(column.words)]
        is_series = len(np.unique(times)) > 0.9 * len(times) and (times % 3600 == 0).all()
        if not named and is_series and not self._lengths and len(self._moments) <= 1:
            named = [column for column in numbers if not names.UNIT.found_in(column.words)]
        if len(named) > 1:
            raise self._unclear("holds the number of calls", "count", named)
        if not named and is_series and len(times) > 24 and np.ptp(times) < 2 * 3600 * len(times):
            raise InputError(
                f"{self._sheet.name} has one row for each hour, but no column of counts. Add the "
                'number of calls; or, if each row is one call, set count = "" under [log].'
            )
        return named[0] if named else None

    def for_jobs(self, call: Moment) -> Columns:
        chosen = self._service_columns(call)
        log, taken = self._log, {column.at for column in chosen.used()}
        free = [column for column in self._columns if column.at not in taken]
        call_id = self._named(log.call_id, "call_id") if log.call_id else None
        if log.call_id is None:
            call_id = identities.find_call_id(free)
        guesses = dict(chosen.guesses)
        spoiled = [column.name for column in free if _is_unreadable_call_time(column)]
        if spoiled and not log.call_time and call.role[0] != "call":
            guesses["call_time"] = (
                f"{quoted(spoiled[0])} does not hold readable times, so {call.setting} stands for "
                "the time of the call."
            )
        if call_id and identities.is_rounded_id(call_id):
            guesses["call_id"] = (
                f"The ids in {quoted(call_id.name)} were rounded by a spreadsheet, so they are not "
                "used and repeated rows may be missed. Use the export as it was before that."
            )
            call_id = None
        unit = self._named(log.unit, "unit") if log.unit else None
        if log.unit is None:
            unit = identities.find_unit(free, call_id, *_sampled_jobs(chosen))
        chosen = replace(
            chosen,
            call_id=call_id,
            unit=unit,
            mixture=identities.find_mixture(free, unit),
            several_units=identities.find_several_units(free, unit, call_id),
            guesses=guesses,
        )
        return self._with_places(self._with_stages(chosen))

    def _with_stages(self, chosen: Columns) -> Columns:
        """Add the times between dispatch and clear."""
        log, guesses = self._log, dict(chosen.guesses)
        times = [m for m in self._moments if m.columns[-1].at != chosen.call.columns[-1].at]
        en_route, scene = moments.find_stages(times, chosen.dispatch or chosen.call, chosen.clear)
        if log.en_route_time is not None:
            en_route = self._named_moment(log.en_route_time, "en_route_time")
        elif en_route and en_route.role[0] == "unnamed" and log.scene_time == ():
            en_route = None
        if log.scene_time is not None:
            scene = self._named_moment(log.scene_time, "scene_time")
        elif scene and names.rank(scene.words, names.AT_SCENE) is None:
            guesses["scene_time"] = (
                f"From the order of the times, {scene.setting} is taken to be the arrival at the "
                "scene. Check that, and confirm it with scene_time under [log]."
            )
        if en_route and scene and en_route.names == scene.names and not log.en_route_time:
            en_route = None
        return replace(chosen, en_route=en_route, scene=scene, guesses=guesses)

    def _with_places(self, chosen: Columns) -> Columns:
        """Add where the call was, and where the vehicle came from."""
        log, taken = self._log, {column.at for column in chosen.used()}
        free = [column for column in self._columns if column.at not in taken]
        zone = self._named(log.zone, "zone") if log.zone else None
        station = self._named(log.station, "station") if log.station else None
        if log.station is None:
            station = places.find_station([c for c in free if c is not zone], chosen.unit)
        if log.zone is None:
            zone = places.find_zone([c for c in free if c is not station], chosen.unit)
        place, station_place = self._named_place(""), self._named_place("station_")
        named = [column for given in (place, station_place) if given for column in given.columns]
        owners = [column for column in (chosen.unit, station) if column]
        found = find_coordinates([column for column in free if column not in named], owners)
        return replace(
            chosen,
            station=station,
            zone=zone,
            place=found[0] if log.coordinates("") is None else place,
            station_place=found[1] if log.coordinates("station_") is None else station_place,
        )

    def _named_place(self, prefix: str) -> Coordinates | None:
        given = self._log.coordinates(prefix)
        if not given:
            return None
        place = Coordinates(tuple(self._named(name, key) for key, name in given.items()))
        if np.isnan(place.sampled).all() and any(len(c.values) > 2 for c in place.columns):
            raise InputError(
                f"{self._sheet.name}: log.{' and log.'.join(given)} must hold coordinates, such as "
                f'50.85 or "POINT (4.35 50.85)", and there are none in {listed(given.values())}. '
                "Name other columns, or export them in that form."
            )
        return place

    def _service_columns(self, call: Moment) -> Columns:
        log = self._log
        if log.dispatch_time is None:
            dispatch = moments.find_dispatch(self._moments, call)
        else:
            dispatch = self._named_moment(log.dispatch_time, "dispatch_time")
        start = dispatch or call
        clear = self._named_moment(log.clear_time or (), "clear_time")
        lengths = [] if log.duration == "" or clear else self._lengths
        if log.clear_time is None and not log.duration:
            clear = moments.named_clear(self._moments, start)
            if not clear and not lengths:
                clear = moments.likely_clear(self._moments, start) or self._blank_clear()
        if not clear and len({length.median for length in lengths}) > 1:
            raise self._unclear("holds a job's length", "duration", [m.column for m in lengths])
        chosen = Columns(call, dispatch, clear, lengths[0] if lengths and not clear else None)
        return replace(chosen, guesses=_guesses(chosen, self._moments, log))

    def _blank_clear(self) -> Moment | None:
        """Return a well-named column that is blank in the sample: it may be filled further down."""
        blank = [Moment((column,)) for column in self._columns if column.kind == "empty"]
        return next((moment for moment in blank if moment.role == ("clear", 0)), None)

    def _named(self, name: str, key: str) -> Column:
        return self._columns[place_of(self._sheet, name, f"log.{key}")]

    def _named_moment(self, given: Sequence[str], key: str) -> Moment | None:
        columns = [self._named(name, key).as_time() for name in given]
        for column in columns:
            if column.kind in ("text", "number"):
                raise InputError(
                    f"{self._sheet.name}: {quoted(column.name)}, which log.{key} names, does not "
                    "hold dates or times in a known form, such as 2024-01-31 07:30. Name another "
                    "column, or export it in that form."
                )
        if len(columns) == 1 and columns[0].kind == "date" and key != "call_time":
            raise InputError(
                f"{self._sheet.name}: {quoted(columns[0].name)}, which log.{key} names, has no "
                "time of day. Name the column with the clock time."
            )
        in_order = sorted(columns, key=lambda column: column.kind == "clock")
        return Moment(tuple(in_order)) if columns else None

    def _unclear(self, what: str, key: str, choices: Sequence[Moment | Column]) -> InputError:
        values = [c.setting if isinstance(c, Moment) else quoted(c.name) for c in choices]
        question = f"{self._sheet.name}: it is unclear which column {what}."
        return Unclear(question, [f"{key} = {value}" for value in values[:12]])

    def _how_to_name(self) -> str:
        # Without any times, the first row may be somebody's details rather than a header.
        headers = self._sheet.header.names
        is_header = any(names.TIME.found_in(column.words) for column in self._columns)
        return (f"Its columns are {listed(headers)}. " if is_header else "") + (
            "If the times are there, name their column, or a date and a clock column, in "
            'planner.toml:\n\n[log]\ncall_time = ["Date", "Time"]'
        )


def _is_serial_number(column: Column) -> bool:
    """Whether a column numbers the rows or the calls, rather than counts something."""
    steps = np.diff(column.amounts)
    is_id = names.NUMBER.found_in(column.words) and not names.COUNT.found_in(column.words)
    is_unique = len(column.values) > 0.9 * len(steps) > 5
    return is_unique and bool(is_id or (steps == 1).mean() > 0.9)


def _is_unreadable_call_time(column: Column) -> bool:
    is_named = names.CALL[0].found_in(column.words) and names.TIME.found_in(column.words)
    return is_named and column.kind in ("text", "empty")


def _sampled_jobs(chosen: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Return when each sampled job starts, and its seconds."""
    start = chosen.dispatch if chosen.dispatch and chosen.dispatch.has_date else chosen.call
    if chosen.length:
        return start.seconds, chosen.length.read(chosen.length.column.cells)
    if chosen.clear:
        return start.seconds, (chosen.clear.seconds - start.seconds) % DAY
    return start.seconds, np.full(len(start.seconds), np.nan)


def _guesses(chosen: Columns, times: Sequence[Moment], log: LogSettings) -> dict[str, str]:
    guesses = {}
    start = chosen.dispatch or chosen.call
    if chosen.call.role[0] == "stage" and not log.call_time:
        guesses["call_time"] = (
            f"{chosen.call.setting} is the log's only time, so it stands for the time of the call."
        )
    for key, moment in (("dispatch_time", chosen.dispatch), ("clear_time", chosen.clear)):
        if chosen.clear and moment and moment.role[0] == "unnamed" and getattr(log, key) is None:
            guesses[key] = (
                f"From the order of the times, a job is taken to run from {start.setting} to "
                f"{chosen.clear.setting}. Check that, and confirm it with dispatch_time and "
                "clear_time under [log]."
            )
    later = chosen.clear and moments.later_clear(times, start, chosen.clear)
    if chosen.clear and later and later.role[0] == "clear" and log.clear_time is None:
        guesses["clear_time"] = (
            f"A job is taken to end at {chosen.clear.setting}, but {later.setting} is much "
            "later. Name the one at which the ambulance is free in log.clear_time."
        )
    if chosen.clear and log.dispatch_time is None and start.role[0] == "call":
        guesses["dispatch_time"] = (
            f"No dispatch time was found, so jobs are timed from {start.setting}, which includes "
            "any wait for an ambulance. If the log has one, name it in log.dispatch_time."
        )
    if chosen.length and chosen.length.is_guess:
        guesses["duration"] = (
            f"From the size of its values, {quoted(chosen.length.column.name)} is taken to be in "
            f"{chosen.length.unit}. Check that, and confirm it with log.duration_unit."
        )
    return guesses

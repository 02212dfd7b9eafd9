"""A model is fitted once for the same calls, settings, stations and code, and never goes stale."""

import json
import os
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from pydantic_core import to_json

import planner
from planner.domain.notice import caution, doubt
from planner.fitting.fitted import FittedModel, fit_model, settings_fitted_on
from planner.store import cache
from planner.store.models import MODEL_FORMAT, models_file

SERVICE = Path(__file__).parents[1] / "stored" / "release-a387fad"
WRITTEN = tomllib.loads((SERVICE / "planner.toml").read_text()) | {"fleet": {}}
RED, GREEN = WRITTEN["priority"]


def settings_with(**sections):
    return planner.settings_from(WRITTEN | sections)


def as_bytes(model):
    return to_json(MODEL_FORMAT.dump_python(model), inf_nan_mode="constants")


def cached(log, settings=None, explain=False):
    return cache.cached_model(log, settings or settings_with(), "all", explain=explain)


@pytest.fixture(scope="module")
def log():
    return planner.read_logs([SERVICE / "calls.csv.gz"], settings_with())


@pytest.fixture(scope="module")
def fitted(log):
    return fit_model(log, settings_with(), "all")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "ambulance-planner"


@pytest.fixture
def fits(monkeypatch):
    """Count the fits, and make each one quick and unlike the others."""
    made = []

    def fit(*_, **__):
        made.append(FittedModel(unit_hours_seen=len(made)))
        return made[-1]

    monkeypatch.setattr(cache, "fit_model", fit)
    return made


def test_a_hit_and_a_miss_both_give_just_what_was_fitted(log, fitted, monkeypatch):
    monkeypatch.setattr(cache, "fit_model", lambda *_, **__: fitted)
    miss = cached(log)
    monkeypatch.delattr(cache, "fit_model")
    assert as_bytes(miss) == as_bytes(cached(log)) == as_bytes(fitted)


def test_an_entry_is_private_and_has_no_figure_that_response_json_lacks(
    log, fitted, folder, monkeypatch
):
    def figures(content):
        found = set()
        json.loads(content, parse_float=found.add, parse_int=found.add)
        return found

    monkeypatch.setattr(cache, "fit_model", lambda *_, **__: fitted)
    cached(log)
    (entry,) = folder.iterdir()
    published = figures(models_file({"all": fitted})["response.json"])
    assert figures(entry.read_bytes().partition(b"\n")[2]) == published
    assert os.name == "nt" or not (entry.stat().st_mode | folder.stat().st_mode) & 0o077


def test_settings_that_are_not_in_the_key_do_not_change_the_fit(log, fitted):
    other = settings_with(
        holidays="NL",
        service=WRITTEN["service"] | {"confidence": 0.9, "judged_weeks": 9, "minutes_cv": 2},
        priority=[RED | {"target": 0.7, "mean_minutes": 9}, GREEN | {"hour_floor": 0.1}],
        cost={"per_unit_hour": 7},
        fleet={"vehicles": 2},
        shift=[{"hours": 8}],
    )
    assert settings_fitted_on(other) == settings_fitted_on(settings_with())
    assert as_bytes(fit_model(log, other, "all")) == as_bytes(fitted)


def test_each_setting_that_fitting_reads_has_its_own_entry(log, fits):
    service, zone = WRITTEN["service"], {"name": "old town"}
    changes = [
        {},
        {"service": service | {"measure": "dispatch"}},
        {"service": service | {"clock": "dispatch"}},
        {"service": service | {"minutes": 30}},
        {"priority": [RED | {"name": "first"}, GREEN]},
        {"priority": [RED | {"within_minutes": 8}, GREEN]},
        {"priority": [RED | {"target": "current"}, GREEN]},
        {"priority": [RED, GREEN | {"reserve": 1}]},
        *({"priority": [{"name": "red", "share": s}, {"name": "green"}]} for s in (0.2, 0.3)),
        {"zone": [zone]},
        {"zone": [zone | {"areas": ["1"]}]},
        {"zone": [zone | {"priority": "green", "within_minutes": 10}]},
        {"zone": [zone | {"within_minutes": 7}]},
        {"zone": [zone | {"target": "current"}]},
    ]
    for _ in range(2):
        found = [cached(log, settings_with(**each)).unit_hours_seen for each in changes]
        assert found == list(range(len(changes)))
    assert cached(log, explain=True).unit_hours_seen == len(changes)


def test_the_calls_count_by_their_content(log, fits, tmp_path):
    copy = shutil.copy(SERVICE / "calls.csv.gz", tmp_path / "another name.csv.gz")
    cached(log), cached(planner.read_logs([copy], settings_with()))
    assert len(fits) == 1
    slower = log.jobs.copy()
    slower.loc[300, "scene_minutes"] += 0.01
    others = [
        replace(log, jobs=slower),
        replace(log, jobs=log.jobs.rename(columns={"scene_minutes": "hospital_minutes"})),
        replace(log, jobs=log.jobs.assign(time=log.jobs.time.dt.tz_convert("UTC"))),
        replace(log, plane=replace(log.plane, north=0.0)),
        replace(log, account=log.account.noting([doubt("stored", text="Odd.")])),
    ]
    assert [cached(each).unit_hours_seen for each in others] == [1, 2, 3, 4, 5]


def test_other_code_fits_again(log, fits, monkeypatch):
    cached(log)
    monkeypatch.setattr(cache, "_code_checksum", lambda: "a later release")
    assert cached(log).unit_hours_seen == 1


def test_the_stations_count_by_their_content_unless_a_notice_names_their_file(
    log, fits, tmp_path, monkeypatch
):
    def with_table(name, content):
        (tmp_path / name).write_text(content)
        return cached(log, settings_with(fleet={"stations": str(tmp_path / name)}))

    tables = [("a.csv", "North"), ("b.csv", "North"), ("a.csv", "East")]
    assert [with_table(*each).unit_hours_seen for each in tables] == [0, 0, 1]

    def naming(_, settings, *__, **___):
        return FittedModel(log_notices=(caution("stored", text=settings.fleet.stations.name),))

    monkeypatch.setattr(cache, "fit_model", naming)
    for name in ("c.csv", "d.csv"):
        assert with_table(name, "West").notices[0].values == {"text": name}


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[:-9], lambda old: old.replace(b'seen":0', b'seen":7')]
)
def test_a_damaged_entry_is_a_miss_and_is_replaced(log, fits, folder, damage):
    cached(log)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [cached(log).unit_hours_seen for _ in range(2)] == [1, 1]


def test_a_cache_that_cannot_be_written_is_a_miss(log, fits, folder):
    folder.parent.write_text("a file where the folder should be")
    assert [cached(log).unit_hours_seen for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("bound", ["_MOST_ENTRIES", "_MOST_BYTES"])
def test_the_entry_that_was_used_longest_ago_makes_room(log, fits, folder, monkeypatch, bound):
    def use(minutes):
        for entry in folder.glob("*"):  # a day passes, so that no clock's step matters
            os.utime(entry, (0, entry.stat().st_mtime - 86_400))
        return cached(log, settings_with(service={"minutes": minutes})).unit_hours_seen

    use(10)
    size = next(folder.iterdir()).stat().st_size
    monkeypatch.setattr(cache, bound, 2 if bound == "_MOST_ENTRIES" else 2.5 * size)
    assert [use(minutes) for minutes in (20, 10, 30, 10, 20)] == [1, 0, 2, 0, 3]
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    ("system", "place"), [("linux", ".cache"), ("darwin", "Library/Caches"), ("win32", "Local")]
)
def test_the_cache_is_where_each_system_keeps_them(tmp_path, monkeypatch, system, place):
    monkeypatch.setenv("XDG_CACHE_HOME", "not/absolute")
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr("sys.platform", system)
    assert cache._cache_folder() == tmp_path / place / "ambulance-planner"

"""The synthetic town, its log and its model, made once for all the tests that ask for them."""

import pytest

from planner.assess import simulated
from planner.fitting.fit import require_response
from tests.town import Town, read, with_station_places


@pytest.fixture
def short_replays(monkeypatch):
    monkeypatch.setattr(simulated, "REPLAYED_CALLS", 12_000)
    monkeypatch.setattr(simulated, "MOST_REPLAYS", 8)


@pytest.fixture(scope="session")
def town():
    return Town(night_turnout=1.6, routine_slowness=1.3, second_ambulance=0.05)


@pytest.fixture(scope="session")
def rows(town):
    return with_station_places(town.rows())


@pytest.fixture(scope="session")
def logged(rows, tmp_path_factory):
    """The town's log, and settings with two priorities."""
    priorities = [{"name": "red", "keep": {"priority": "red"}}, {"name": "green"}]
    return read(rows, tmp_path_factory.mktemp("town"), priority=priorities)


@pytest.fixture(scope="session")
def model(logged):
    return require_response(*logged, "all")

"""Targets that no fleet can meet are lowered to what is worth planning for, with the reason."""

from dataclasses import replace

import numpy as np
import pytest

from planner.assess.expected import week_model
from planner.domain.horizon import Horizon
from planner.wording.notices import worded
from tests.assess.road import STATIONS, WEEK, forecast, model_for, settings_for


def week_for(service, stations=STATIONS, **more):
    model = model_for(settings_for(service, **more), stations)
    return week_model(model, forecast(), Horizon(WEEK), 60 * np.arange(169))


def test_a_target_within_reach_stands():
    (target,) = week_for({}).targets
    assert (target.terms, target.out_of_reach) == (settings_for().service, ())


def test_a_share_beyond_the_limit_is_lowered_and_the_minutes_that_would_do_are_named():
    week = week_for({"target": 0.95, "within_minutes": 6})
    (target,), (best,) = week.targets, week.best_los
    (notice,) = target.out_of_reach
    assert best - 0.05 < target.terms.target == notice.values["aim"] < best < 0.95
    assert notice.values["stages"] == pytest.approx(
        {"handling": 1, "turnout": 1, "travel": 2.6}, abs=0.1
    )
    text = worded(notice)
    assert text.startswith("No fleet can reach 95% of calls within 6 minutes from these stations: ")
    assert "on average: call handling 1.0, setting off 1.0, the drive 2." in text
    assert text.endswith(
        'add little. Lower the target, allow more minutes, or write target = "current".'
    )
    assert worded(notice, "board").endswith("beyond which more ambulances add little.")
    enough = notice.values["enough_minutes"]
    assert f". 95% could be reached within about {enough} minutes. This roster is" in text
    assert not week_for({"target": 0.95, "within_minutes": enough}).targets[0].out_of_reach


def test_a_zones_mean_beyond_the_limit_is_raised():
    week = week_for({}, zone=[{"name": "hills", "mean_minutes": 3}])
    (notice,) = week.targets[1].out_of_reach
    assert 3 < notice.values["limit"] < week.targets[1].terms.mean_minutes == notice.values["aim"]
    assert worded(notice).startswith(
        'No fleet can give the calls in zone "hills" a mean of 3 minutes from these stations: '
    )
    assert worded(notice).endswith(f"planned for {notice.values['aim']:g}. Raise mean_minutes.")


def test_the_stations_room_can_put_the_busiest_hours_out_of_reach():
    week = week_for({"promise": "hour", "target": 0.8}, [replace(s, most=2) for s in STATIONS][:2])
    (target,) = week.targets
    (notice,) = target.out_of_reach
    assert ", with no more than each one's max: the limit " in worded(notice)
    assert week.best_los < week_for({}, STATIONS[:2]).best_los

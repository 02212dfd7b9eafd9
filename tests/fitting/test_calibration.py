from dataclasses import replace

import pandas as pd
import pytest

from planner import settings_from
from planner.assess.model import ServiceModel
from planner.fitting.calibration import calibrate
from planner.fitting.fitted import FittedModel, reuse_model
from planner.fitting.observed import current_service
from tests.town import read

pytestmark = pytest.mark.usefixtures("short_replays")


def test_a_true_model_is_left_alone_and_todays_share_is_the_same_for_any_target(logged, model):
    current = current_service(*logged, "all", model)
    found = calibrate(current, "green", 9, 1, None, holds_current=False)
    assert found.stretch == 1
    held = calibrate(current, "green", 9, 1, None, holds_current=True)
    assert held.stretch != 1
    assert held.present_los == found.present_los


def test_a_model_that_is_too_quick_is_brought_to_the_logs_share_and_mean(logged, model):
    quick = replace(model, stages=replace(model.stages, quantiles=0.8 * model.stages.quantiles))
    current = current_service(*logged, "all", quick)
    truth = current.observed.logged("response").of_class(1)
    assert current.replay.priorities[1].los > truth.share_within(9) + 0.08
    found = calibrate(current, "green", 9, 1, None, holds_current=False)
    calibrated = ServiceModel.of(logged[1], quick).calibrated([found])
    green = current.observed.replay(calibrated).priorities[1]
    assert green.los == pytest.approx(truth.share_within(9), abs=0.01)
    assert green.mean_minutes == pytest.approx(truth.mean_minutes, rel=0.02)

    held = calibrate(current, "green", 9, 1, None, holds_current=True)
    calibrated = ServiceModel.of(logged[1], quick).calibrated([held])
    green = current.observed.replay(calibrated).priorities[1]
    assert green.los == pytest.approx(held.present_los, abs=0.001)


def test_a_stored_model_holds_todays_service_as_a_fresh_one_would(logged, model):
    current = current_service(*logged, "all", model)
    numeric, held = (
        calibrate(current, "green", 9, 1, None, holds_current=x) for x in (False, True)
    )
    priorities = [{"name": "red", "share": 0.3}, {"name": "green", "target": "current"}]
    service = {"measure": "response", "within_minutes": 9}
    settings = settings_from({"service": service, "priority": priorities})
    reused = reuse_model(FittedModel(model, (numeric,)), settings)
    assert reused.calibrations[0].stretch == held.stretch != numeric.stretch


def test_a_reserve_that_the_log_did_not_have_is_not_calibrated_away(rows, model, tmp_path):
    held = [{"name": "red", "keep": {"priority": "red"}}, {"name": "green", "reserve": 3}]
    log, settings = read(rows, tmp_path, priority=held)
    current = current_service(log, settings, "all", model)
    found = calibrate(current, "green", 9, 1, None, holds_current=False)
    assert [notice.code for notice in current.notices] == ["reserve_taken_as_new"]
    assert found.stretch == 1
    assert found.present_los == pytest.approx(found.logged_los, abs=0.005)


def test_a_reserve_that_shows_in_the_log_is_todays_rule(rows, model, tmp_path):
    held = [{"name": "red", "keep": {"priority": "red"}}, {"name": "green", "reserve": 3}]
    rows, is_held = rows.copy(), (rows["priority"] == "green") & (rows["incident"] % 2 == 0)
    rows.loc[is_held, "on scene"] += pd.Timedelta(minutes=10)
    current = current_service(*read(rows, tmp_path, priority=held), "all", model)
    assert (current.replay.roster.reserves, current.notices) == ((0, 3), ())

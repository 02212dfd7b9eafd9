"""When a plan's cautions are given, and that each reads as it should."""

import pytest

from planner import settings_from
from planner.domain.notice import Severity
from planner.results.cautions import compare_with_log, price_cautions
from planner.results.figures import Cost, GroupResponse, PoolFigures, ResponseFigures
from planner.wording.notices import all_worded, worded


def pool(unit_hours=1000, is_promised=False, **groups):
    """Return a pool whose groups have these shares in time: under the plan, and lately."""
    times = dict.fromkeys(("mean_minutes", "median_minutes", "p90_minutes", "within_minutes"), 10)
    own = [
        GroupResponse(
            name=name,
            is_zone=False,
            simulated_los=los,
            present_los=was,
            simulation_error=0,
            **times,
        )
        for name, (los, was) in groups.items()
    ]
    response = ResponseFigures(
        clock="call", is_promised=is_promised, stations_assumed=False, simulated_calls=1, groups=own
    )
    size = {"unit_hours": unit_hours, "cost": Cost.of(0), "peak_ambulances": 1}
    return PoolFigures(status="feasible", gap=None, response=response, **size)


@pytest.mark.parametrize(
    ("hours", "days", "seen", "is_told"),
    [(849, 7, 1000, True), (850, 7, 1000, False), (1600, 14, 1000, True), (1, 7, None, False)],
)
def test_a_week_far_under_the_hours_in_the_log_is_an_alert(hours, days, seen, is_told):
    found = [each.severity for each in compare_with_log(pool(hours), days, seen)]
    assert found == ([Severity.ALERT] if is_told else [])


def test_the_advice_on_a_cut_depends_on_what_was_promised():
    (promised,), (other,) = (compare_with_log(pool(600, each), 7, 1200) for each in (True, False))
    assert worded(promised) == (
        "This plan has 600 ambulance-hours a week, 50% fewer than the 1,200 that the log shows on "
        "the road. Check the model against this service with planner review, and cut in steps."
    )
    assert worded(other).endswith('plan for those instead (measure = "response").')
    assert worded(other, "board").endswith("plan for those instead.")


def test_only_clearly_slower_calls_are_named_and_a_collapse_is_called_rough():
    groups = {"all": (0.7, 0.8), "red": (0.3, 0.8), "near": (0.78, 0.8), "unseen": (0.1, None)}
    assert all_worded(compare_with_log(pool(**groups), 7, None)) == (
        "Under this plan about 70.0% of calls will be reached within 10 minutes, against 80.0% "
        "lately.",
        "Under this plan about 30.0% of red calls will be reached within 10 minutes, against 80.0% "
        "lately. The log has never seen so busy a fleet, so that figure is only rough.",
    )


@pytest.mark.parametrize(
    ("given", "codes"),
    [
        ({}, ["placeholder_price"]),
        ({"shift": [{"hours": 12, "cost": 900}]}, []),
        ({"cost": {"per_unit_hour": 9, "holiday_premium": 1}}, ["holiday_premium_without_country"]),
        ({"cost": {"per_unit_hour": 9, "holiday_premium": 1}, "holidays": "BE"}, []),
    ],
)
def test_prices_that_were_not_given_or_cannot_apply_are_doubted(given, codes):
    assert [each.code for each in price_cautions(settings_from(given))] == codes

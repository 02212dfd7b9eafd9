import pytest

from planner import plan_week, settings_from
from planner.domain.timeline import Week
from tests.helpers import MONDAY, outlook

MENU = [{"hours": 4, "starts": [f"{hour:02}:00" for hour in range(0, 24, 4)]}]


def planned(service, weeks=1, calls=8.0, base=None, **settings):
    settings = settings_from({"service": service, "shift": MENU, **settings})
    return plan_week(outlook(Week(MONDAY, days=7 * weeks), all=calls), settings, base=base).facts


def one_point(facts):
    return facts["pools"]["all"]["one_point"]


@pytest.mark.parametrize(
    ("service", "more"),
    [
        ({"promise": "week"}, {}),
        ({"method": "stationary"}, {"weeks": 2}),
    ],
)
def test_the_price_of_a_point_is_near_that_of_planning_again(service, more):
    lower, usual, higher = (planned(service | {"target": t}, **more) for t in (0.89, 0.9, 0.91))
    real = {
        key: other["cost"]["shifts"] - usual["cost"]["shifts"]
        for key, other in (("less", lower), ("more", higher))
    }
    assert real["less"] < real["more"]
    assert one_point(usual) == pytest.approx(real, rel=0.35)


def test_standing_shifts_are_not_saved_by_a_lower_target(tmp_path):
    (tmp_path / "base.csv").write_text("start,hours,count\n00:00,24,6\n")
    facts = planned({"method": "stationary"}, weeks=2, calls=0.5, base=tmp_path / "base.csv")
    assert one_point(facts) == {"less": 0, "more": 0}


def test_a_point_has_no_price_past_all_calls_or_where_no_target_decides():
    steady = {"method": "stationary"}
    found = one_point(planned(steady | {"target": 0.99}, calls=2.0))
    assert (found["less"] < 0, found["more"]) == (True, None)
    assert one_point(planned(steady | {"rule": "critical"}, calls=0.5)) == {}
    assert one_point(planned(steady, calls=0.5, fleet={"vehicles": 1})) == {}

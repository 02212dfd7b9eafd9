import pytest

from planner import InputError, settings_from

URGENT = {"name": "urgent", "share": 0.25}


def test_current_targets_are_filled_in_by_pool_and_class():
    settings = settings_from(
        {"service": {"target": "current"}, "priority": [URGENT | {"target": 0.95}, {"name": "b"}]}
    )
    assert [each.holds_current for each in settings.classes.values()] == [False, True]
    assert settings.service.model_dump()["target"] == "current"
    filled = settings.with_current_targets({"north": {"b": 0.6}, "south": {"b": 0.7}})
    for pool, share in (("north", 0.6), ("south", 0.7)):
        classes = filled.for_pool(pool).classes.values()
        assert [(c.target, c.promise) for c in classes] == [(0.95, "week"), (share, "week")]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"service": {"target": "90%"}}, 'without quotes.*or "current"'),
        ({"service": {"target": float("nan")}}, "finite"),
        ({"service": {"confidence": 0.9}}, 'confidence needs promise = "week"'),
        ({"service": {"confidence": 90, "promise": "week"}}, "from 0.5 to 0.99"),
        ({"service": {"day_floor": 0.95, "promise": "week"}}, "day_floor = 0.95 is above"),
        ({"service": {"measure": "response", "method": "stationary"}}, "needs method"),
        ({"service": {"mean_minutes": 2, "rule": "either"}}, 'write rule = "both"'),
        ({"priority": [URGENT | {"reserve": 1}, {"name": "b"}]}, "is the most urgent"),
        ({"priority": [URGENT | {"share": 1.0}, {"name": "b"}]}, "leave it no calls"),
        ({"priority": [URGENT | {"hour_floor": 0.95}, {"name": "b"}]}, 'priority "urgent": '),
    ],
)
def test_keys_that_cannot_work_together_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        settings_from(values)

import pickle

import pytest

from planner import InputError, settings_from
from planner.calls.detect.log_sample import EmptyLog, UnknownDateOrder
from planner.errors import suggestion


@pytest.mark.parametrize(
    ("given", "allowed"),
    [
        ("available", "unavailable"),
        ("Unavailability", "available"),
        ("available", "not available"),
        ("min_hours", "max_hours"),
        ("days_on", "days_off"),
        ("urgent", "non-urgent"),
    ],
)
def test_a_hint_never_reverses_the_meaning(given, allowed):
    assert suggestion(given, [allowed]) == ""


@pytest.mark.parametrize(
    ("given", "meant"), [("unavailble", "unavailable"), ("max_hour", "max_hours")]
)
def test_a_slip_gets_its_hint(given, meant):
    assert meant in suggestion(given, ["unavailable", "max_hours"])


@pytest.mark.parametrize("key", ["response_minutes", "wait_minutes", "target_minutes"])
def test_a_deadline_is_not_mistaken_for_the_length_of_a_job(key):
    with pytest.raises(InputError, match='Did you mean "within_minutes"'):
        settings_from({"service": {key: 9}})


@pytest.mark.parametrize("error", [EmptyLog("a.csv"), UnknownDateOrder("Which is the day?")])
def test_an_error_is_the_same_in_another_process(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))

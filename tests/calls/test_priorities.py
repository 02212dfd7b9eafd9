"""Classes of calls on one fleet."""

import numpy as np
import pandas as pd
import pytest

from planner.calls import hourly_demand
from planner.calls.log import unsplit
from planner.errors import InputError
from tests.calls.synthetic import clean_log

LOG = clean_log()
LOG["Side"] = np.where(LOG.index % 3, "North", "South")
URGENT = {"name": "urgent", "keep": {"Priority": "Urgent"}}
CLASSES = [URGENT, {"name": "routine"}]


def test_the_classes_add_up_to_the_pool_hour_by_hour(read):
    log = read(LOG, priority=CLASSES, log={"pool_by": "Side"})
    assert log.jobs["priority"].tolist() == LOG["Priority"].str.lower().tolist()
    for name, demand in hourly_demand(log).items():
        urgent, routine = demand.classes
        pd.testing.assert_frame_equal(urgent.hours + routine.hours, demand.hours)
        own = LOG[(LOG["Side"] == name) & (LOG["Priority"] == "Urgent")]
        assert urgent.hours["timed"].sum() == len(own)


def test_classes_that_go_by_share_are_not_in_the_log(read):
    log = read(LOG, priority=[{"name": "urgent", "share": 0.3}, {"name": "routine"}])
    assert "priority" not in log.jobs
    assert hourly_demand(log)["all"].classes == ()


def test_a_pool_can_have_its_own_classes(read):
    own = [{"name": "first", "keep": {"Unit": "M1"}}, {"name": "second"}]
    pools = [{"name": "south", "keep": {"Side": "South"}, "priority": own}, {"name": "north"}]
    log = read(LOG, priority=CLASSES, pool=pools)
    by_pool = log.jobs.groupby("pool")["priority"].unique().map(set)
    assert by_pool.tolist() == [{"first", "second"}, {"urgent", "routine"}]
    assert unsplit(log).jobs["priority"].tolist() == LOG["Priority"].str.lower().tolist()


def test_a_table_of_counts_can_have_classes(read):
    table = LOG.groupby([LOG["Received"].dt.floor("h"), "Priority"]).size().rename("calls")
    urgent, _ = hourly_demand(read(table.reset_index(), priority=CLASSES))["all"].classes
    assert urgent.hours["jobs"].sum() == (LOG["Priority"] == "Urgent").sum()


def test_rows_that_no_filter_picks_go_to_the_last_class_with_a_warning(read):
    table = LOG.assign(Priority=LOG["Priority"].mask(LOG.index < 7, "Other"))
    log = read(table, priority=[URGENT, {"name": "routine", "keep": {"Priority": "Routine"}}])
    assert log.jobs["priority"][:7].tolist() == ["routine"] * 7
    assert 'matches 7 rows ("Other" in "Priority")' in log.warnings[0]


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ({"Priority": "Red"}, 'priority "urgent" matches no job.*"Routine"'),
        ({"Priorty": "Urgent"}, 'Did you mean "Priority"'),
        ({"Priority": "*"}, 'priority "routine" gets no jobs'),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(read, keep, message):
    with pytest.raises(InputError, match=message):
        read(LOG, priority=[URGENT | {"keep": keep}, {"name": "routine"}])


@pytest.mark.parametrize(
    ("entry", "slip", "other"),
    [("1", "P1", "P3"), ("Cat 1", "1", "Cat 11"), ("Urgent", "URGENT!", "Non-urgent")],
)
def test_values_that_nearly_match_a_class_are_named(read, entry, slip, other):
    table = LOG.assign(Priority=np.array([entry, slip, other])[LOG.index % 3])
    classes = [URGENT | {"keep": {"Priority": entry}}, {"name": "routine"}]
    (warning,) = read(table, priority=classes).warnings
    assert f'In "Priority", the keep of priority "urgent" does not match "{slip}",' in warning
    assert f"{(LOG.index % 3 == 1).sum()} rows" in warning
    assert f'"{slip}"' in read(table, log={"keep": {"Priority": entry}}).warnings[0]
    classes[1]["keep"] = {"Priority": [slip, other]}
    assert not read(table, priority=classes).warnings

"""Plans for the people employed."""

import math

import pandas as pd
import pytest

import planner
from planner.crew.staffing import staff_hours
from planner.roster.limits import StaffHours


def test_each_role_may_draw_on_those_above_it_and_leave_is_taken_off(service):
    ours = service()
    staff = ours.staff(
        {"name": "P", "role": "paramedic", "contracted_hours": 40},
        {"name": "E", "contracted_hours": 35, "leave": "mon", "max_hours": 35},
        {"name": "Clerk", "role": "clerk"},
    )

    def limits(overtime):
        return staff_hours(staff, ours.settings.crew, ours.week, {"paramedic", "emt"}, overtime)

    assert limits(0) == [
        StaffHours(frozenset({"paramedic", "aemt", "emt"}), 70),
        StaffHours(frozenset({"paramedic"}), 40),
        StaffHours(None, 70),
    ]
    assert [limits(hours)[1].hours for hours in (5, math.inf)] == [45, 60]


@pytest.fixture
def plan(tmp_path):
    hours = pd.date_range("2027-01-04", periods=168, freq="h")
    pd.DataFrame({"start": hours, "calls": 0.5}).to_csv(tmp_path / "rates.csv", index=False)

    def plan(goal, people, **columns):
        rows = {"name": range(people), "role": "emt", "max_hours": 48, "contracted_hours": 36}
        pd.DataFrame(rows | columns).to_csv(tmp_path / "staff.csv", index=False)
        settings = planner.settings_from(
            {
                "service": {"minutes": 50},
                "shift": [{"hours": 12, "starts": ["07:00", "19:00"], "crew": ["emt"]}],
                "crew": {"goal": goal, "effort": 0.1},
            }
        )
        outlook = planner.load_forecast(tmp_path / "rates.csv", settings)
        return planner.plan_week(outlook, settings, staff=people and tmp_path / "staff.csv").facts

    return plan


def test_the_best_service_puts_idle_hours_to_work(plan):
    cheapest, best = plan("cost", 14), plan("best_service", 14)
    assert (cheapest["crew"]["idle_hours"], best["crew"]["idle_hours"]) == (168, 0)
    assert (best["unit_hours"], best["crew"]["overtime_hours"]) == (14 * 36, 0)
    assert best["expected_los"] > cheapest["expected_los"]


def test_the_best_service_leaves_out_hours_that_cannot_be_worked(plan):
    best = plan("best_service", 12, available=["no", "no", *[""] * 10])
    assert (best["unit_hours"], best["crew"]["overtime_hours"]) == (10 * 36, 0)


def test_overtime_that_patterns_cause_does_not_cut_the_service(plan):
    days = {"pattern": ["WWWW---"] + [""] * 13, "pattern_start": ["2027-01-04"] + [""] * 13}
    best = plan("best_service", 14, **days)
    assert (best["unit_hours"], best["crew"]["overtime_hours"]) == (14 * 36, 12)


def test_the_least_overtime_meets_the_target_and_needs_a_staff(plan):
    least = plan("least_overtime", 8)
    assert (least["status"] != "short", least["crew"]["overtime_hours"]) == (True, 336 - 8 * 36)
    with pytest.raises(planner.InputError, match="--staff"):
        plan("least_overtime", 0)

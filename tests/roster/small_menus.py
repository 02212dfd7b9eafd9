"""Menus and needs that are small enough to check by hand, with no model of service."""

import numpy as np

from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.roster.cover import cheapest_cover
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.settings import settings_from
from tests.helpers import MONDAY

WEEK, DAY = Week(MONDAY), Week(MONDAY, days=1)


def kind(name, start, hours, cost=None, **more):
    """A ``[[shift]]`` with one start, given in hours."""
    return {"name": name, "hours": hours, "starts": [f"{start}:00"], "cost": cost, **more}


def menu_of(shift, week=DAY, given=None, pool="all", extra_hours=0, **settings):
    values = {"shift": shift, "service": {"min_ambulances": 0}, **settings}
    return Menu.of(pool, settings_from(values), Horizon(week, extra_hours), given)


def need_of(menu, by_hour):
    """Ask for so many ambulances in each hour, over and over to the horizon's end."""
    return Need(np.resize(by_hour, menu.horizon.hours)[menu.edges[:-1] // 60])


def covered(menu, by_hour, **limits):
    return cheapest_cover([menu], [need_of(menu, by_hour)], Limits(**limits))


def names(cover, pool=0):
    return sorted(shift.shift for shift in cover.shifts(pool))


def shift_at(name, hour, hours, cost=0.0, week=WEEK, pool="all", **more):
    start, end = (week.at(0, round(60 * at)) for at in (hour, hour + hours))
    return UnitShift(pool, more.pop("unit", ""), name, start, end, cost, **more)

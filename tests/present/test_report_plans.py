"""Small plans of every kind, shared by the tests of the pages and the workbook."""

import datetime as dt
import tempfile
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import planner
from planner.present.report.backtest import backtest_page
from planner.present.report.plan import report_page
from planner.store.folder import publish

HOSTILE = ["=1+1", "<b>", "</script><script>window.attacked=1</script>", "../x", '" onclick="x']
ODD = ["NA", "#N/A", "007", "_x0041_", "W" * 300]
TWELVES = [{"name": "long", "hours": 12, "starts": ["07:00", "19:00"]}]
ANY_CREWS = {"gap": 0.5}  # the first lawful ones will do
FAST = {"minutes": 50, "method": "stationary"}

_FOLDER = tempfile.TemporaryDirectory()


def saved(name, table):
    path = Path(_FOLDER.name) / name
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def stored(name, plan):
    """Save a plan for another to follow, without the report and workbooks, which take longer."""
    folder = Path(_FOLDER.name) / name
    publish(folder, plan.files)
    return folder


def hours_from(first, zone=None, days=7):
    start = pd.Timestamp(first, tz=zone)
    return pd.date_range(start, start + pd.DateOffset(days=days), freq="h", inclusive="left")


def from_rates(rates, first="2027-01-04", settings=(), days=7, **more):
    """Plan a week in which each pool's calls rise and fall about its rate."""
    settings = planner.settings_from(
        {"service": FAST, "shift": TWELVES, "crew": ANY_CREWS, **dict(settings)}
    )
    hours = hours_from(first, settings.timezone, days)
    shape = 1 + 0.6 * np.sin((hours.hour - 8) * np.pi / 12)
    rows = [{"pool": pool, "start": hours, "calls": rate * shape} for pool, rate in rates.items()]
    path = saved("forecast.csv", pd.concat(map(pd.DataFrame, rows)))
    return planner.plan_week(planner.load_forecast(path, settings), settings, **more)


def cover(days, ambulances, shift=TWELVES):
    path = saved("needs.csv", {"start": hours_from("2027-03-01", days=days), "needed": ambulances})
    return planner.cover_requirements(path, planner.settings_from({"shift": shift}))


@cache
def log_and_settings():
    """Four weeks of two pools' calls, with an outage on 8 and 9 December."""
    random = np.random.default_rng(1)
    minutes = np.sort(random.integers(0, 28 * 1440, 1000))
    received = pd.Timestamp("2026-11-23") + pd.to_timedelta(minutes, unit="min")
    calls = pd.DataFrame({"received": received, "priority": random.choice(["1", "3"], 1000)})
    calls = calls[~calls.received.between("2026-12-08", "2026-12-10")]
    settings = planner.settings_from(
        {
            "service": {"minutes": 50},
            "cost": {"currency": "EUR", "per_unit_hour": 100, "per_attention": 40},
            "shift": TWELVES,
            "pool": [
                {"name": "<i>urgent", "keep": {"priority": ["1"]}},
                {"name": "routine", "service": {"within_minutes": 30, "promise": "week"}},
            ],
        }
    )
    return planner.read_logs([saved("calls <1>.csv", calls)], settings), settings


def logged():
    log, settings = log_and_settings()
    today = {"day": "daily", "start": ["07:00", "19:00"], "hours": 12, "ambulances": [5, 4]}
    outlook = planner.forecast_week(log, settings, dt.date(2027, 1, 4))
    return planner.plan_week(outlook, settings, current=saved("today.csv", today))


def following():
    return from_rates({"all": 2}, "2027-01-11", previous=stored("last", plan_of("simple")))


def beside_today():
    today = {"day": "daily", "start": ["07:00", "19:00"], "hours": 12, "ambulances": 2}
    return from_rates({"all": 1}, current=saved("today.csv", today))


def hostile():
    names = HOSTILE + ODD
    staff = saved("staff.csv", {"name": names, "role": "<u>", "max_hours": 24, "pay_rate": 30})
    settings = {
        "shift": [TWELVES[0] | {"name": "=<b>\x07"}],
        "cost": {"currency": "<s>", "per_unit_hour": 100},
    }
    return from_rates({"</td><b>" + "p" * 30: 0.05}, settings=settings, staff=staff)


def bare():
    shifts = {"day": "mon-fri", "start": ["08:00"], "hours": 8, "ambulances": 2}
    staff = {"name": [f"P{n}" for n in range(1, 12)], "role": "emt", "max_hours": 40}
    return planner.crew_shifts(
        saved("pattern.csv", shifts),
        saved("staff.csv", staff),
        planner.settings_from({"crew": ANY_CREWS}),
        first_day=dt.date(2027, 1, 4),
    )


def crewed(first, **more):
    staff = {"name": [f"P{n}" for n in range(1, 13)], "role": "emt", "max_hours": 48}
    return from_rates({"all": 0.05}, first, staff=saved("staff.csv", staff), **more)


def sick_call():
    """A week that follows another, with its crews made again after two people have gone sick."""
    before = stored("before", crewed("2027-01-04"))
    folder = stored("published", crewed("2027-01-11", previous=before))
    staff = {"name": [f"P{n}" for n in range(1, 13)], "role": "emt", "max_hours": 48}
    staff["leave"] = ["2027-01-12 to 2027-01-18"] * 2 + [""] * 10
    settings = planner.settings_from({"service": FAST, "shift": TWELVES, "crew": ANY_CREWS})
    return planner.crew_shifts(
        folder / "roster.csv",
        saved("staff.csv", staff),
        settings,
        previous=before,
        published=folder,
    )


def long_shifts():
    shift = [{"hours": 24, "starts": ["07:15"], "check_minutes": 15, "break_minutes": 30}]
    return from_rates({"all": 0.5}, "2027-03-24", {"timezone": "Europe/Brussels", "shift": shift})


def priorities(**more):
    urgent = {"name": "urgent", "share": 0.25, "target": 0.95, "within_minutes": 1}
    routine = {"name": "routine", "within_minutes": 20, "reserve": 1}
    settings = {"service": {"minutes": 50, "promise": "week"}, "priority": [urgent, routine]}
    return from_rates({"all": 2}, settings=settings, **more)


def priorities_beside_itself():
    # A roster has the reserves of the plan that holds it.
    folder = stored("own", plan_of("priorities"))
    return priorities(current=folder / "shifts.csv")


KINDS = {
    "priorities": priorities,
    "priorities beside itself": priorities_beside_itself,
    "season": lambda: from_rates(
        {"all": 1}, "2026-10-19", {"timezone": "Europe/Brussels"}, days=14
    ),
    "simple": lambda: from_rates({"all": 1}),
    "logged": logged,
    "following": following,
    "beside today": beside_today,
    "hostile": hostile,
    "short": lambda: from_rates({"all": 3}, settings={"fleet": {"vehicles": 2}}),
    "critical": lambda: from_rates({"all": 1}, settings={"service": FAST | {"rule": "critical"}}),
    "no shifts": lambda: from_rates({"all": 0}, settings={"service": FAST | {"min_ambulances": 0}}),
    "169 hours": lambda: from_rates({"all": 1}, "2026-10-21", {"timezone": "Europe/Brussels"}),
    "167 hours": long_shifts,
    "three pools": lambda: from_rates({f"base {n}": n / 4 for n in (1, 2, 8)}),
    "one day": lambda: cover(1, 2, [{"hours": 48, "starts": ["08:00"]}]),
    "35 days": lambda: cover(35, 1),
    "empty cover": lambda: cover(2, 0),
    "sick call": sick_call,
    "bare": bare,
}
WITH_PAGES = [kind for kind in KINDS if kind != "bare"]


@cache
def plan_of(kind):
    return KINDS[kind]()


@cache
def backtest_page_of():
    log, settings = log_and_settings()
    steady = settings.service.model_copy(update={"method": "stationary"})
    backtest = planner.run_backtest(log, settings.model_copy(update={"service": steady}), weeks=1)
    return backtest_page(backtest.result)


class Page(HTMLParser):
    """A page's visible text, and each of its tags with its attributes."""

    def __init__(self, content):
        super().__init__()
        self.tags, self._words = [], []
        self.feed(content.decode())
        self.text = " ".join(self._words)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and self.tags[-1][0] not in ("style", "script"):
            self._words += data.split()

    def values(self, attribute, tag=None):
        return [its[attribute] for t, its in self.tags if attribute in its and tag in (None, t)]


@cache
def report_of(kind):
    return report_page(plan_of(kind).result)


@cache
def page_of(kind):
    return Page(report_of(kind))


@pytest.mark.parametrize("kind", WITH_PAGES)
def test_every_kind_of_plan_has_a_whole_page(kind):
    page, plan = page_of(kind), plan_of(kind)
    assert f"{plan.facts['cost']['total']:,.0f}" in page.text
    assert {link[1:] for link in page.values("href", "a")} == set(page.values("id", "section"))
    everything = " ".join([page.text, *page.values("data-tip"), *page.values("data-tips")])
    assert not {"nan", "None", "inf", "nan%", "Undefined"} & set(everything.split())
    assert not any("nan" in path for path in page.values("d"))

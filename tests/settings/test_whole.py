"""Settings keep their whole meaning when they are dumped, pickled or copied."""

import copy
import datetime as dt
import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import InputError, Settings, load_settings, settings_from


def section(required=None, **keys):
    """Draw any subset of some keys, each with one of its values."""
    optional = {
        key: st.sampled_from(values) if isinstance(values, list) else values
        for key, values in keys.items()
    }
    fixed = {key: st.just(value) for key, value in (required or {}).items()}
    return st.fixed_dictionaries(fixed, optional=optional)


# The first of several values is often the default, which is not the same as leaving the key out.
SERVICE = section(
    target=[0.9, 0.8, "current"], within_minutes=[5, "8:59"], promise=["hour", "week"]
)
COST = section(
    per_unit_hour=[120, 99.5],
    night=[["22:00", "06:00"], [dt.time(20), "7:30"]],
    weekend=["fri-sun"],
)
FLEET = section(vehicles=[None, 9], stations=["sites.csv"], call_signs=["M1", ["M1", "M2"]])
SHIFT = section(
    {"hours": 7.25},
    starts=["07:15", ["19:00", "0:00"]],
    days=["daily", "weekend"],
    break_minutes=[0, 30],
    crew=[["any", "any"], "emt"],
)
PRIORITIES = st.tuples(
    section({"name": "red", "keep": {"Code": [1, True]}}, target=[0.95, "current"]),
    section({"name": "green"}, reserve=[0, 2]),
)
SHARED = {"service": SERVICE, "cost": COST, "fleet": FLEET, "shift": st.tuples(SHIFT)}
CREW = section(
    {"overtime_after_hours": 40},
    preset=["eu", "US"],
    workweek_start=["sun 07:00"],
    pattern_letters=[{"e": "early"}, {"L": ["late"]}],
    weights=[{"request": 30}],
)
GENERAL = SHARED | {
    "timezone": [None, "Europe/Brussels"],
    "log": section(call_time=["When", ["Day", "Time"]], clear_time=[""], count=["n", ["a", "b"]]),
    "priority": PRIORITIES,
    "pool": st.tuples(section({"name": "north"}, priority=st.just([]) | PRIORITIES, **SHARED)),
    "crew": CREW,
    "rota": section(work_days=[[2, 4]], shift_days=[{"night": [1, 3]}], relief_lines=["leave"]),
}
SCENARIO = section({"name": "what if"}, demand=[1, 1.2], close_stations=["Mill"], **GENERAL)
COPIES = [
    lambda settings: Settings.model_validate(settings.model_dump()),
    lambda settings: Settings.model_validate_json(settings.model_dump_json()),
    lambda settings: settings_from(json.loads(json.dumps(settings.model_dump(mode="json")))),
    lambda settings: pickle.loads(pickle.dumps(settings)),
    copy.deepcopy,
    Settings.model_copy,
]


def meaning(settings):
    """Return every value that the planner could read, found without a dump or `==` on settings."""
    cases = [settings, *map(settings.under, settings.scenario)]
    views = [view for case in cases for view in (case, case.for_pool("north"))]
    return [
        (
            [value for key, value in view if key != "scenario"],
            view.classes,
            [part.model_fields_set for part in (view.service, view.cost, view.crew, *view.shift)],
        )
        for view in views
    ] + [(each.name, each.demand, each.close_stations) for each in settings.scenario]


@pytest.mark.filterwarnings("error")
@given(section(scenario=st.tuples(SCENARIO), **GENERAL))
def test_every_kind_of_copy_means_the_same_and_is_equal(values):
    settings = settings_from(values)
    for copied in COPIES:
        assert meaning(copied(settings)) == meaning(settings)
        assert copied(settings) == settings


def test_settings_that_differ_only_in_what_they_leave_out_or_in_a_scenario_are_not_equal():
    def made(own, scenario):
        pool, case = {"name": "north", "service": own}, {"name": "s", "service": scenario}
        return settings_from({"service": {"target": 0.8}, "pool": [pool], "scenario": [case]})

    assert made({}, {}) == made({}, {})
    assert made({"target": 0.9}, {}) != made({}, {}) != made({}, {"target": 0.9})


def test_a_scenarios_files_stay_beside_the_settings_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town").mkdir()
    (tmp_path / "town" / "p.toml").write_text(
        'fleet.stations = "a.csv"\n[[scenario]]\nname = "same"\nfleet.vehicles = 3\n'
        '[[scenario]]\nname = "other"\nfleet.stations = "b.csv"\n'
    )
    for copied in COPIES:
        settings = copied(load_settings("town/p.toml"))
        files = [settings.under(each).fleet.stations.as_posix() for each in settings.scenario]
        assert files == ["town/a.csv", "town/b.csv"]


def test_a_scenario_with_another_preset_keeps_nothing_of_the_first():
    scenario = {"name": "abroad", "crew": {"preset": "us"}}
    settings = settings_from({"crew": {"preset": "eu"}, "scenario": [scenario]})
    crew = settings.under(settings.scenario[0]).crew
    assert (settings.crew.max_hours, crew.max_hours, crew.min_rest_hours) == (48, None, 8)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"name": "s", "target": 0.8}, r"^settings: scenario\[1\].target .* write service = "),
        ({"nme": "s"}, r'scenario\[1\].name is missing.*\n.*Did you mean "name"'),
        ({"name": "s", "service": {"target": 80}}, '^settings, scenario "s": service.target = 80'),
        ({"name": "s", "scenario": []}, r"scenario\[1\].scenario is not a setting"),
    ],
)
def test_a_faulty_scenario_is_refused_by_name_or_number(scenario, message):
    with pytest.raises(InputError, match=message):
        settings_from({"scenario": [scenario]})

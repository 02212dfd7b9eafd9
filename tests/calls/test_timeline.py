"""Columns are chosen by their values, together: decoys, alternatives and common sense."""

import itertools
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from benchmarks.columns import RIGHT, SILENT, judge
from benchmarks.exports import export, true_timeline
from planner.calls.detect.kinds import tell_kinds
from planner.calls.detect.time_columns import times_in
from planner.calls.detect.timeline import STAGES, TimelineSearch
from planner.errors import InputError
from planner.tables.opening import open_sheets
from planner.wording.notices import worded

TRUE = true_timeline(np.random.default_rng(4), 400)
SECONDS = TRUE.select_dtypes(float).round()
JOB = (SECONDS["clear_time"] - SECONDS["dispatch_time"]) / 60
RESPONSE = (SECONDS["scene_time"] - SECONDS["call_time"]) / 60
RANDOM = np.random.default_rng(0)


def moment(role):
    return pd.Timestamp("2025-03-13") + pd.to_timedelta(SECONDS[role], "s")


def table(form="%F %T", **headers):
    """Return the true timeline under the headers given for some of its columns."""
    return pd.DataFrame(
        {
            header: moment(role).dt.strftime(form) if role in SECONDS else TRUE[role]
            for role, header in headers.items()
        }
    )


def plain(**more):
    usual = {"call_id": "Incident", "unit": "Unit", "call_time": "Received"}
    usual |= {"dispatch_time": "Dispatched", "scene_time": "Arrived", "clear_time": "Cleared"}
    return table(**(usual | more))


def assert_read_rightly(log):
    assert (len(log.jobs), log.describe()["calls"]) == (len(TRUE), TRUE["call_id"].nunique())
    assert log.jobs["service_minutes"].mean() == pytest.approx(JOB.mean())
    assert log.jobs["scene_minutes"].mean() == pytest.approx(RESPONSE.mean())
    assert log.jobs["unit"].nunique() == TRUE["unit"].nunique()
    assert not log.doubts


def columns_of(log):
    return {key: name for key, name in log.describe()["columns"].items() if name}


def test_random_layouts_are_read_rightly_and_never_silently_wrong(tmp_path):
    """Names over the wrong times are left to the benchmark: some such logs make perfect sense."""
    layouts = (export(seed, calls=300) for seed in range(40))
    verdicts = Counter(judge(made, tmp_path)[0] for made in layouts if made.style != "shuffled")
    assert verdicts[SILENT] == 0
    assert verdicts[RIGHT] >= 30


def test_the_search_finds_the_best_of_all_assignments(tmp_path):
    roles = ["call_time", "created", "dispatch_time", "scene_time", "clear_time"]
    table(**dict(zip(roles, "ABCDE", strict=True))).to_csv(tmp_path / "a.csv", index=False)
    sheet = next(open_sheets([tmp_path / "a.csv"]))
    search = TimelineSearch(times_in(tell_kinds(sheet.header.names, sheet.sample(), None)), {})

    def score(stages, places):
        chosen = list(zip(stages, places, strict=True))
        links = (search._links[s, t][i, j] for (s, i), (t, j) in itertools.pairwise(chosen))
        return sum(search._own[stage][at] for stage, at in chosen) + sum(links)

    scores = {
        (stages, places): score(stages, places)
        for size in range(1, 6)
        for stages in itertools.combinations(STAGES, size)
        for places in itertools.permutations(range(5), size)
    }
    assert search.best().score == pytest.approx(max(scores.values()))
    held = [
        v
        for (stages, places), v in scores.items()
        if ("scene", 2) in zip(stages, places, strict=True)
    ]
    assert search.best({"scene": search.times[2]}).score == pytest.approx(max(held))


def test_neris_names_give_the_whole_timeline_and_the_hospital(read):
    headers = {
        "call_time": "dispatch_time_call_arrival",
        "dispatch_time": "time_dispatch",
        "en_route_time": "time_enroute_to_scene",
        "scene_time": "time_on_scene",
        "leave_scene_time": "time_enroute_hospital",
        "hospital_time": "time_arrived_hospital",
        "clear_time": "time_unit_clear",
        "call_id": "incident_neris_id",
        "unit": "unit_id_linked",
        "hospital": "destination_name",
    }
    decoys = {
        "answered": "dispatch_time_call_answering",
        "created": "dispatch_time_call_create",
        "at_patient": "time_at_patient",
        "handover": "time_transfer_to_facility",
        "left_hospital": "time_hospital_clear",
        "closed": "time_incident_clear",
    }
    log = read(table(**decoys, **headers))
    assert columns_of(log) == headers
    assert_read_rightly(log)
    transport = (SECONDS["hospital_time"] - SECONDS["leave_scene_time"]).mean() / 60
    found = log.jobs["hospital_minutes"] - log.jobs["leave_scene_minutes"]
    assert found.mean() == pytest.approx(transport)
    assert Counter(log.jobs["hospital"].dropna()) == Counter(TRUE["hospital"].dropna())


@pytest.mark.parametrize("form", ["%F %T", "%T", "%H%M%S"])
def test_headers_that_say_nothing_give_the_same_jobs_and_are_asked_about(read, form):
    roles = [f"{stage}_time" for stage in STAGES] + ["call_id", "unit", "hospital"]
    headers = dict(zip(roles, RANDOM.permutation(list("ABCGIJKLOPQ")).tolist(), strict=True))
    frame = table(form, **headers).assign(Z=moment("call_time").dt.strftime("%Y%m%d"))
    log = read(frame[sorted(frame)])
    assert_read_rightly(log)
    assert {key: name[-1] for key, name in columns_of(log).items()} == headers
    assert {"dispatch_time", "scene_time", "clear_time"} <= set(log.account.files[0].guessed)


def test_values_overrule_names_that_are_the_wrong_way_round(read):
    log = read(plain(scene_time="En route", en_route_time="Arrived"))
    assert_read_rightly(log)
    assert "scene_time" in log.account.files[0].guessed


@pytest.mark.parametrize(
    "write",
    [
        lambda seconds: seconds,
        lambda seconds: (seconds / 60).round(1),
        lambda seconds: pd.to_datetime(seconds, unit="s").dt.strftime("%T"),
        lambda seconds: pd.to_datetime(seconds, unit="s").dt.strftime("%M:%S"),
    ],
)
@pytest.mark.parametrize(
    "name", ["UnitAssign_to_UnitArrive", "Unit Dispatch to arrival time", "Duration", "Incident no"]
)
def test_a_derived_interval_is_never_a_clock_a_vehicle_or_a_job(read, write, name):
    decoy = {name: write(SECONDS["scene_time"] - SECONDS["dispatch_time"])}
    frame = plain().drop(columns=["Unit", "Incident", "Cleared"]).assign(**decoy)
    assert list(columns_of(read(frame)).values()) == ["Received", "Dispatched", "Arrived"]


def test_being_in_service_is_a_clock_time_and_comes_before_the_quarters(read):
    headers = {"call_time": "Call", "dispatch_time": "Paged", "clear_time": "In Service"}
    frame = table("%T", **headers, base_time="In Quarters")
    log = read(frame.assign(Date=moment("call_time").dt.date))
    assert log.jobs["service_minutes"].mean() == pytest.approx(JOB.mean())
    assert columns_of(log)["base_time"] == "In Quarters"


def test_a_time_that_only_transports_have_does_not_end_every_job(read):
    times = {"hospital_time": "At Destination", "left_hospital": "Time_Cleared_Destination"}
    assert_read_rightly(read(plain(clear_time="Complete", **times)))
    alone = read(plain(**times).drop(columns="Cleared"))
    assert alone.describe()["service_minutes"] is None


def test_one_stages_seconds_are_not_offered_as_the_jobs_length(read):
    assert not read(plain(phone="Elapsed_Processing")).account.notices
    alone = read(plain(phone="Elapsed_Processing").drop(columns="Cleared"))
    assert "duration" in alone.account.files[0].guessed


def test_a_partly_blank_time_does_not_lose_calls(read):
    frame = plain(call_time="Response_Date", created="TimeCallViewed")
    frame.loc[::14, "TimeCallViewed"] = None
    assert_read_rightly(read(frame))
    frame = plain()
    frame.loc[::14, "Received"] = None
    log = read(frame)
    assert log.jobs["service_minutes"].mean() == pytest.approx(JOB.mean())
    assert len(log.jobs) == len(TRUE)
    assert log.jobs["scene_minutes"].mean() == pytest.approx(RESPONSE[TRUE.index % 14 > 0].mean())
    assert any('"Dispatched" stands for the time of the call' in text for text in log.warnings)


def test_a_year_or_seconds_of_attendance_are_not_the_clock(read):
    call = moment("call_time").dt
    others = {"anio_creacion": call.year, "firstUnitTime": RANDOM.integers(160, 500, len(TRUE))}
    frame = pd.DataFrame(others | {"fecha_creacion": call.date, "hora_creacion": call.time})
    assert columns_of(read(frame)) == {"call_time": ["fecha_creacion", "hora_creacion"]}
    frame = pd.DataFrame(others | {"date": call.date, "time": call.hour})
    assert read(frame).jobs["time"].tolist() == call.floor("h").tolist()


def test_a_count_of_callers_is_not_the_calls_id(read):
    frame = plain(call_id="IncidentNumber", callers="NumCalls")[:20]
    assert columns_of(read(frame))["call_id"] == "IncidentNumber"


def test_an_alternative_says_what_choosing_it_does_change(read):
    frame = plain(call_time="Call Connect", created="Clock Start", base_time="In quarters")
    log = read(frame)
    assert any('"Clock Start" is' in text and "log.call_time" in text for text in log.warnings)
    offered = json.loads(json.dumps(log.describe()))["files"][0]["alternatives"]
    assert offered["call_time"][0]["column"] == "Clock Start"
    assert offered["clear_time"][0]["column"] == "In quarters"
    for key in ("call_time", "clear_time", "scene_time"):
        first = offered[key][0]
        jobs = read(frame, log=first["columns"]).jobs
        found = {
            "service_minutes": jobs["service_minutes"].mean(),
            "response_minutes": jobs["scene_minutes"].median() if "scene_minutes" in jobs else None,
        }
        changed = found.keys() & first["changes"].keys()
        assert changed
        for figure in changed:
            assert first["changes"][figure][1] == pytest.approx(found[figure], abs=0.06)
    assert offered["unit"][0]["changes"] == {"units": [TRUE["unit"].nunique(), None]}
    assert not any(
        "Clock" in text for text in read(frame, log={"call_time": "Clock Start"}).warnings
    )


@pytest.mark.parametrize(
    ("named", "words"),
    [
        ({"unit": "Seconds"}, "vehicles share"),
        ({"unit": "Incident", "call_id": ""}, "vehicles share"),
        ({"unit": "Same"}, "in the middle of another"),
        ({"scene_time": "Mobile"}, "no time to drive"),
        ({"clear_time": "Mobile"}, "minutes on average, which is unusual"),
    ],
)
def test_a_reading_that_no_service_could_have_is_implausible(read, named, words):
    busy = moment("call_time") - (moment("call_time") - moment("call_time").min()) * 0.97
    frame = plain().assign(Mobile=moment("dispatch_time") + pd.Timedelta(minutes=1))
    frame = frame.assign(Seconds=RANDOM.integers(100, 900, len(TRUE)), Same="X1")
    if named == {"unit": "Same"}:  # one name for a whole busy fleet
        for name in ("Dispatched", "Arrived", "Cleared", "Received"):
            frame[name] = pd.to_datetime(frame[name]) - (moment("call_time") - busy).dt.round("s")
    log = read(frame, log=named)
    assert words in worded(log.doubts[0])
    assert log.warnings[0] == log.describe()["implausible"][0]


def test_a_named_interval_is_refused_as_a_time(read):
    with pytest.raises(InputError, match="does not hold dates or times"):
        read(plain().assign(Lasted="1h 05m"), log={"clear_time": "Lasted"})


@pytest.mark.filterwarnings("error")
def test_any_scrap_of_an_export_is_read_or_refused_in_words(read):
    random, outcomes = np.random.default_rng(0), Counter()
    for seed in range(30):
        whole = export(seed, calls=40).table
        frame = whole.loc[:, random.random(whole.shape[1]) < 0.7][: random.choice([1, 2, 6, 40])]
        try:
            facts = read(frame.mask(random.random(frame.shape) < 0.04)).describe()
            outcomes["read"] += bool(json.dumps(facts, allow_nan=False))
        except InputError as error:
            outcomes["refused"] += "a.csv" in str(error)
    assert outcomes.total() == 30 and min(outcomes.values()) > 0

import tomllib

import numpy as np
import pandas as pd
import pytest

from planner.errors import InputError
from tests.calls.synthetic import assert_same_jobs, clean_log, minutes_of, rewritten

LOG = clean_log()
MINUTE = pd.Timedelta(minutes=1)
KEYS = ["call_id", "unit", "call_time", "dispatch_time", "clear_time"]


@pytest.mark.parametrize(
    "names",
    [
        "CAD_INCIDENT_ID;RADIO_NAME;INCIDENT_DATETIME;FIRST_ASSIGNMENT_DATETIME;"
        "INCIDENT_CLOSE_DATETIME;FIRST_ON_SCENE_DATETIME;FIRST_HOSP_ARRIVAL_DATETIME",
        "Call Number;Call Sign;Call Connect;Time Allocated;Call Cleared;At Scene;Clear Scene",
        "Run #;Vehicle;PSAPCallDateTime;UnitNotifiedByDispatchDateTime;UnitBackInServiceDateTime;"
        "UnitArrivedOnSceneDateTime;PatientArrivedAtDestinationDateTime",
        "Nº incidente;Móvil;Hora llamada;Hora asignación;Hora disponible;Llegada;Hospital",
        "Nº Ocorrência;Viatura;Data/Hora Chamada;Acionamento;Liberação;Chegada ao local;Hospital",
        "N° intervention;Véhicule;Heure d'appel;Engagement;Fin d'intervention;Sur place;Hôpital",
        "Einsatznummer;Funkrufname;Notrufeingang;Alarmzeit;Einsatzende;Eintreffzeit;Zielankunft",
        "Meldingnummer;Voertuig;Tijd melding;Tijd opdracht;Tijd vrij;Ter plaatse;Ziekenhuis",
    ],
)
def test_columns_are_found_by_their_names_in_six_languages(read, names):
    table = LOG.drop(columns="Priority").assign(
        scene=LOG["Dispatched"] + 8 * MINUTE, hospital=LOG["Available"] - 5 * MINUTE
    )
    table.columns = names.split(";")
    log = read(table.iloc[:, ::-1])
    assert [log.describe()["columns"][key] for key in KEYS] == list(table.columns[:5])
    assert not log.warnings


def test_unnamed_times_are_told_by_their_order_and_the_guess_is_stated(read):
    table = LOG.rename(columns={"Received": "C", "Dispatched": "A", "Available": "B"})
    log = read(table.assign(D=LOG["Dispatched"] + 8 * MINUTE))
    assert_same_jobs(log, LOG)
    assert 'from "A" to "B"' in log.warnings[0]


def test_a_late_reception_is_neither_the_call_nor_the_clear_time(read):
    table = pd.DataFrame({"INICIO_DESPLAZAMIENTO": LOG["Received"], "RECEPCION": LOG["Available"]})
    facts = read(table).describe()
    assert facts["columns"]["call_time"] == "INICIO_DESPLAZAMIENTO"
    assert facts["service_minutes"] is None


def test_a_response_time_is_not_a_job_length(read):
    table = LOG[["Received"]].assign(**{"Response minutes": 9, "Call duration (s)": 140})
    assert read(table).describe()["service_minutes"] is None


def test_unclear_columns_stop_with_lines_that_can_be_pasted(read):
    table = pd.DataFrame({"A": LOG["Received"], "B": LOG["Received"].to_numpy()[::-1]})
    with pytest.raises(InputError, match="unclear") as refusal:
        read(table)
    *_, section, first, second = str(refusal.value).splitlines()
    assert {first, second} == {'call_time = "A"', 'call_time = "B"'}
    assert len(read(table, **tomllib.loads(f"{section}\n{first}")).jobs) == len(LOG)


def test_a_log_with_rounded_times_is_not_a_table_of_counts(read):
    rounded = rewritten(LOG, lambda times: times.dt.floor("5min"))
    facts = read(rounded.assign(**{"Total km": 12})).describe()
    assert (facts["kind"], facts["jobs"]) == ("log", len(LOG))


def test_a_spoiled_call_time_is_not_quietly_replaced(read):
    with pytest.raises(InputError, match="50% of the rows"):
        read(LOG.assign(Received=LOG["Received"].mask(LOG.index % 2 == 0)))
    log = read(LOG.drop(columns="Received").assign(**{"Call time": "#####"}))
    assert '"Dispatched" stands for the time of the call' in log.warnings[0]


def test_a_column_with_just_the_hour_gives_way_to_the_clock_time(read):
    time = LOG["Received"].dt
    table = pd.DataFrame({"Date": time.date, "Hour": time.hour, "Minutes": time.minute})
    facts = read(table.assign(Time=time.time)).describe()
    assert (facts["columns"]["call_time"], facts["service_minutes"]) == (["Date", "Time"], None)


def test_a_booking_made_long_before_dispatch_is_asked_about(read):
    with pytest.raises(InputError, match='call_time = "Received"\ncall_time = "Dispatched"'):
        read(LOG.assign(Received=LOG["Received"] - 1000 * MINUTE))


def test_settings_override_what_is_detected(read):
    log = read(LOG, log={"call_time": "dispatched", "dispatch_time": "", "call_id": ""})
    assert log.first == LOG["Dispatched"][0]
    assert log.describe()["columns"]["call_id"] is None
    with pytest.raises(InputError, match=r'log\.clear_time names\. Did you mean "Available"'):
        read(LOG, log={"clear_time": "Availble"})


def test_a_unit_of_time_that_is_guessed_is_stated(read):
    table = LOG[["Received"]].assign(Duration=minutes_of(LOG) * 60)
    assert_same_jobs(log := read(table), LOG)
    assert "seconds" in log.warnings[0]
    assert not read(table, log={"duration_unit": "seconds"}).warnings


def test_the_unit_is_found_from_its_values_whatever_it_is_called(read):
    table = LOG.rename(columns={"Unit": "Post"}).assign(Incident=LOG["Incident"] // 2)
    table["Base"] = np.random.default_rng(0).choice(["North", "South", "East"], len(table))
    assert read(table).describe()["columns"]["unit"] == "Post"


def test_a_kind_of_vehicle_is_not_taken_for_the_unit(read):
    two = pd.concat([LOG, LOG.assign(Available=LOG["Available"] + MINUTE)])
    assert len(read(two.drop(columns="Unit").assign(Vehicle="ALS")).jobs) == 2 * len(LOG)


@pytest.mark.parametrize(
    "mixed",
    [
        LOG.assign(**{"Unit Type": np.where(LOG.index % 3, "MEDIC", "ENGINE")}),
        LOG.assign(Unit=LOG["Unit"].where(LOG.index % 3 > 0, "E7")),
    ],
)
def test_fire_engines_are_warned_of_with_a_filter_that_works(read, mixed):
    (warning,) = read(mixed).warnings
    log = read(mixed, log=tomllib.loads(warning.split("[log]: ")[1]))
    assert_same_jobs(log, LOG[LOG.index % 3 > 0])
    assert not log.warnings


def with_stages(**names):
    """Return the log with all the times of a job, under the names given."""
    sent, free = LOG["Dispatched"], LOG["Available"]
    times = {
        "call": LOG["Received"],
        "control": LOG["Received"] + MINUTE / 6,
        "told": sent,
        "en_route": sent + 2 * MINUTE,
        "scene": sent + 9 * MINUTE,
        "left": sent + 12 * MINUTE,
        "hospital": free - 5 * MINUTE,
        "free": free,
        "base": free + 20 * MINUTE,
        "hung_up": sent + 3 * MINUTE,
        "id": LOG["Incident"],
        "unit": LOG["Unit"],
    }
    return pd.DataFrame({name: times[role] for role, name in names.items()})


ROLES = ["call", "control", "told", "en_route", "scene", "hospital", "free", "base", "id", "unit"]
NEMSIS = [f"eTimes.{n:02}" for n in (1, 2, 3, 5, 6, 11, 13, 15)] + ["eResponse.03", "eResponse.14"]


@pytest.mark.parametrize(
    "names",
    [
        NEMSIS,
        [code.replace(".", "_").upper() for code in NEMSIS],
        [f"Field {at} ({code})" for at, code in enumerate(NEMSIS)],
        [f"E05_{n:02}" for n in (2, 3, 4, 5, 6, 10, 11, 13)] + ["E02_02", "E02_12"],
        "PSAP Call;Dispatch Notified;Unit Notified by Dispatch;Unit En Route;Unit Arrived on Scene;"
        "Patient Arrived at Destination;Unit Back in Service;Unit Back at Home Location;"
        "Incident Number;EMS Unit Call Sign",
        "Received;Sent to dispatch;Mobilised;Mobile;Arrived;At hospital;Clear;Available at station;"
        "Incident Code;Resource_Code",
        "Call time;Alarm;Dispatched;Responding;On scene;Arrived hospital;Return to service;"
        "In quarters;Run number;Apparatus",
        "覚知;受付;指令;出場;現着;病着;引揚;帰署;事案番号;隊名",
    ],
)
def test_a_job_runs_from_telling_the_crew_until_it_is_free(read, names):
    names = dict(zip(ROLES, names.split(";") if isinstance(names, str) else names, strict=True))
    log = read(with_stages(**names).iloc[:, ::-1])
    chosen = log.describe()["columns"]
    keys = [*KEYS, "en_route_time", "scene_time"]
    roles = ["id", "unit", "call", "told", "free", "en_route", "scene"]
    assert [chosen[key] for key in keys] == [names[role] for role in roles]
    np.testing.assert_allclose(log.jobs["scene_minutes"] - log.jobs["dispatch_minutes"], 9)
    (warning,) = log.warnings
    assert f'"{names["base"]}" is much later' in warning


def test_the_end_of_the_phone_call_is_not_the_end_of_the_job(read):
    table = with_stages(call="Call", told="Dispatch", hung_up="Call End", scene="Scene")
    assert read(table).describe()["service_minutes"] is None
    assert_same_jobs(read(table.assign(Finished=LOG["Available"])), LOG)


def test_a_vehicle_is_free_on_leaving_the_hospital_but_not_the_scene(read):
    times = {"call": "Call", "told": "Dispatch", "base": "Returned"}
    assert_same_jobs(read(with_stages(**times, free="Left hospital")), LOG)
    log = read(with_stages(**times, free="Left scene"))
    assert log.describe()["columns"]["clear_time"] == "Returned"
    assert "back at base" in log.warnings[0]


def test_a_duration_that_disagrees_with_the_times_is_pointed_out(read):
    assert not read(LOG.assign(Duration=minutes_of(LOG))).warnings
    assert '"Duration" differs' in read(LOG.assign(Duration=minutes_of(LOG) + 15)).warnings[0]


AMOUNTS = np.random.default_rng(0).integers(30, 200, len(LOG))


@pytest.mark.parametrize(
    "column",
    [
        {"Xyz": AMOUNTS},
        {"Unit turnout seconds": AMOUNTS},
        {"Unit response time": AMOUNTS},
        {"Vehicle selection": 4000 + LOG.index},
        {"Unit mission": [f"U-{row}" for row in LOG.index]},
    ],
)
def test_an_amount_or_a_serial_number_is_not_the_vehicle(read, column):
    table = LOG.assign(Incident=LOG["Incident"] // 2, **column)
    assert read(table).describe()["columns"]["unit"] == "Unit"
    assert read(table.drop(columns="Unit")).describe()["columns"]["unit"] is None


@pytest.mark.parametrize(
    "column", [{"Response": AMOUNTS}, {"Call num seconds": AMOUNTS}, {"No": 1 + LOG.index}]
)
def test_an_amount_or_a_row_number_is_not_the_call_id(read, column):
    table = LOG.drop(columns="Incident").assign(**column)
    assert read(table).describe()["columns"]["call_id"] is None


WHEN = LOG["Received"].dt


@pytest.mark.parametrize(
    "columns",
    [
        {"Year": WHEN.year, "Month": WHEN.month, "Day": WHEN.day, "Time": WHEN.time},
        {"Tag": WHEN.day, "Monat": WHEN.month, "Jahr": WHEN.year % 100, "Uhrzeit": WHEN.time},
        {
            "Call Year": WHEN.year,
            "Call Month": WHEN.month_name(),
            "Day of Week": WHEN.day_of_week + 1,
        }
        | {"Day of Month": WHEN.day * 1.0, "Call Time": WHEN.strftime("%H%M%S")},
        {"yr": WHEN.year, "mo": WHEN.month, "day": WHEN.day}
        | {"hour": WHEN.hour, "minute": WHEN.minute, "second": WHEN.second},
        {"Date": WHEN.date, "Hour": WHEN.hour, "Minute": WHEN.minute, "Second": WHEN.second},
    ],
)
def test_dates_and_clocks_in_parts_are_joined(read, columns):
    table = pd.DataFrame(columns).assign(Available=LOG["Available"].dt.time)
    log = read(table)
    assert log.jobs["time"].tolist() == LOG["Received"].tolist()
    named = read(table, log={"call_time": log.describe()["columns"]["call_time"]})
    pd.testing.assert_frame_equal(named.jobs, log.jobs)
    assert log.jobs["service_minutes"].count() == len(LOG)

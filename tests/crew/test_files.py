import argparse
import csv
import datetime as dt
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from icalendar import Calendar

from planner.cli.commands import check
from planner.errors import InputError
from planner.present.calendars import file_names
from planner.present.crews import crew_files
from planner.sample.town import staff_table
from planner.settings.crew import name_key
from planner.wording.notices import all_worded, worded


def events(roster, file):
    return Calendar.from_ical(crew_files(roster)[f"calendars/{file}.ics"]).walk("VEVENT")


def test_the_tables_start_with_the_promised_columns(service):
    roster = service(zone="Asia/Kolkata").roster(
        "5 night, 5 night", {"name": "=1+1", "pay_rate": 10}
    )
    files = {name: content.decode().splitlines() for name, content in crew_files(roster).items()}
    assert files["crew.csv"] == [
        "pool,unit,start,end,role,person,shift",
        "all,A0,2027-01-09T19:00:00+05:30,2027-01-10T07:00:00+05:30,any,'=1+1,night",
        "all,A1,2027-01-09T19:00:00+05:30,2027-01-10T07:00:00+05:30,any,,night",
    ]
    assert files["people.csv"][0].startswith("person,role,shifts,hours,overtime_hours,pay,nights,")
    assert files["people.csv"][1].startswith("'=1+1,emt,1,12,0,120,1,1,")


def test_a_calendar_has_the_real_times_and_the_crew_mate(service):
    ours = service(crew=["any", "any"], zone="Europe/Brussels", first_day="2027-10-25")
    (event,) = events(ours.roster("5 night", "A", "B; <b>, C"), "a")
    assert event.start == dt.datetime(2027, 10, 30, 17, tzinfo=dt.UTC)
    assert event.end - event.start == dt.timedelta(hours=13)
    assert event["description"] == "With: B; <b>, C"


def test_a_re_import_moves_a_changed_shift_and_cancels_a_lost_one(service):
    ours = service(zone="Europe/Brussels")
    roster = ours.roster("0 day, 2 day", "A")
    before = events(roster, "a")
    for revision in (1, 2):
        roster = ours.roster("0 late", "A", published=ours.write(roster))
        after = events(roster, "a")
        assert [event["uid"] for event in after] == [event["uid"] for event in before]
        assert [event["status"] for event in after] == ["CONFIRMED", "CANCELLED"]
        assert (after[0].start.hour, after[1]["sequence"]) == (13, revision)
    roster = ours.roster("0 late", "B", published=ours.write(roster))
    assert {event["status"] for event in events(roster, "a")} == {"CANCELLED"}


@given(st.lists(st.text("aAéÉ李ß/\\.-_ 1\0"), unique_by=name_key))
def test_file_names_are_safe_and_distinct(names):
    names = list(
        {name_key(n): n for n in [*names, "../x", "x", "CON", "Zoé", "Zoe", "李", "=1"]}.values()
    )
    files = file_names(names).values()
    assert len({file.casefold() for file in files}) == len(names)
    assert not any(set(file.removesuffix(".ics")) & set("/\\. \0=") for file in files)
    assert "con.ics" not in files


def test_file_names_keep_the_letters_of_every_script():
    stems = {"Zoé Ø": "zoe-ø", "EMT 李": "emt-李", "राम A": "राम-a", "Йен": "йен", "김 B": "김-b"}
    assert file_names(stems) == {name: f"{stem}.ics" for name, stem in stems.items()}


def test_a_calendar_with_no_shifts_has_the_one_component_that_the_format_asks_for(service):
    calendar = Calendar.from_ical(crew_files(service().roster("", "A"))["calendars/a.ics"])
    assert [part.name for part in calendar.walk()] == ["VCALENDAR", "VTIMEZONE", "STANDARD"]


@pytest.mark.parametrize("is_beside", [True, False])
def test_a_second_sick_call_on_the_first_edition_cancels_the_first_cover(
    service, is_beside, tmp_path
):
    ours = service()

    def people(sick):
        rows = enumerate("ABC", start=1)
        return [{"name": n, "pay_rate": pay, "unavailable": "mon" * (n in sick)} for pay, n in rows]

    folders = {"published": ours.write(ours.roster("0 day", *people("")))}
    revised = ours.write(ours.roster("0 day", *people("A"), **folders))
    if not is_beside:
        folders["replaces"] = revised.rename(tmp_path / "revised")
    once_more = ours.roster("0 day", *people("A"), **folders)
    assert (once_more.revision, once_more.notices) == (1, ())
    second = ours.roster("0 day", *people("AB"), **folders)
    assert [(e["status"], e["sequence"]) for e in events(second, "b")] == [("CANCELLED", 2)]
    assert "use --published" in worded(second.notices[0])


def test_check_warns_of_what_crewing_does(service, capsys):
    ours = service(preset="eu")
    roster = ours.roster("0 full", "A")
    assert checked(ours, ours.write(roster)) == 0
    said = capsys.readouterr().err
    assert len(roster.notices) == 2
    assert all(warning in said for warning in all_worded(roster.notices))


def test_a_swap_overrides_patterns_and_stays(service, capsys):
    ours, shifts = service(), "0 full, 1 full, 3 full, 4 full"
    people = [
        {"name": name, "pattern": "24/48", "pattern_start": f"2027-01-0{day}"}
        for name, day in (("A", 4), ("B", 5))
    ]
    path = ours.write(ours.roster(shifts, *people)) / "crew.csv"
    pd.read_csv(path).assign(person=list("ABBA")).to_csv(path, index=False)
    assert checked(ours, path) == 0
    assert capsys.readouterr().err.count("is not in their pattern") == 2
    for _ in range(2):
        again = ours.roster(shifts, *people, published=path.parent)
        assert ([seat.person for seat in again.seats], again.notices) == (list("ABBA"), ())
        path = ours.write(again) / "crew.csv"
    assert [event["status"] for event in events(again, "a")].count("CONFIRMED") == 2
    pinned = ours.roster(shifts, people[0] | {"pinned": "fri"}, people[1] | {"pinned": "thu"})
    assert [seat.person for seat in pinned.seats] == list("ABBA")


def checked(ours, path, previous=None):
    arguments = argparse.Namespace(
        crew=path, staff=ours.folder / "staff.csv", previous=previous, next=None
    )
    return check(arguments, ours.settings)


def test_check_reads_a_table_resaved_by_a_spreadsheet_and_finds_the_edit(service, capsys):
    ours = service(zone="Europe/Brussels", first_day="2027-01-11")
    path = ours.write(ours.roster("1 day, 2 day, 2 night", "A", "=B")) / "crew.csv"
    assert checked(ours, path) == 0
    table = pd.DataFrame(csv.DictReader(io.StringIO(path.read_text())))
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column]).dt.strftime("%d/%m/%Y %H:%M")
    table.assign(person="a").to_csv(path, sep=";", index=False, encoding="utf-8-sig")
    assert checked(ours, path) == 3
    assert "A: rests 0 hours before Wed 13 Jan 19:00 night on A2" in capsys.readouterr().err


def test_check_knows_the_week_before_from_the_folder_or_from_previous(service, tmp_path):
    ours = service()
    previous = ours.write(ours.roster("6 night", "A"))
    ours.next_week()
    path = ours.write(ours.roster("0 day", "A", "B", previous=previous)) / "crew.csv"
    for copy in (path, tmp_path / "copy.csv"):
        copy.write_text(path.read_text().replace(",B,", ",A,"))
    assert [checked(ours, path), checked(ours, copy), checked(ours, copy, previous)] == [3, 0, 3]
    copy.write_text(
        "start,end,person\n2027-01-04 07:00,2027-01-04 19:00,A\n2027-01-12 07:00,2027-01-12 19:00,A"
    )
    assert checked(ours, copy) == 0
    copy.write_text(copy.read_text().replace("2027-01-12", "2037-01-12"))
    with pytest.raises(InputError, match="mistyped"):
        checked(ours, copy)


def test_the_sample_staff_are_read_without_a_warning(service):
    table = staff_table(32, dt.date(2027, 1, 4))
    assert table["role"].value_counts().to_dict() == {"paramedic": 16, "emt": 16}
    staff = service().staff(*table.to_dict("records"))
    assert (len(staff.people), staff.notices) == (32, ())

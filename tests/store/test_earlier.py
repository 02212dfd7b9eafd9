"""The bound on earlier editions. `tests/cli/test_slips.py` uses them as plan folders."""

import datetime as dt
import json
import os

import pytest

from planner import InputError
from planner.journal import reading
from planner.store.earlier import kept_editions
from planner.store.folder import publish


@pytest.fixture(autouse=True)
def unsynced(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


def issue(folder, crew, week=0, revision=0):
    day = dt.date(2027, 1, 4) + dt.timedelta(weeks=week)
    state = json.dumps({"week": day.isoformat(), "revision": revision})
    files = {"crew.csv": crew, "calendars/a.ics": crew, "crew_state.json": state}
    publish(folder, {name: text.encode() for name, text in files.items()})


def kept(folder):
    return [(edition / "crew.csv").read_text() for edition in kept_editions(folder)]


def test_the_same_crews_again_keep_nothing_and_a_repeated_slip_takes_no_room(tmp_path):
    issue(tmp_path, "published")
    issue(tmp_path, "published")
    issue(tmp_path, "published", revision=1)
    assert kept(tmp_path) == []
    for _ in range(3):
        issue(tmp_path, "slip")
        issue(tmp_path, "published", revision=1)
    assert kept(tmp_path) == ["published", "slip"]


def test_the_same_crews_are_kept_if_their_revision_would_be_forgotten(tmp_path):
    issue(tmp_path, "published", revision=2)
    issue(tmp_path, "published")
    assert kept(tmp_path) == ["published"]


def test_trial_runs_push_out_only_drafts_of_their_own_week_and_say_so_first(tmp_path, caplog):
    issue(tmp_path, "last week", week=-1)
    issue(tmp_path, "first")
    issue(tmp_path, "revised", revision=1)
    issue(tmp_path, "to be edited")
    (tmp_path / "crew.csv").write_text("edited")
    announced = ""
    for number in range(12):
        before = set(kept_editions(tmp_path))
        caplog.clear()
        issue(tmp_path, f"trial {number}")
        for gone in before - set(kept_editions(tmp_path)):
            assert f"Next to be removed: {gone.name}." in announced
            assert f"removed: {gone}." in caplog.text
            assert not gone.exists()
        announced = caplog.text
    trials = [f"trial {number}" for number in range(4, 11)]
    assert kept(tmp_path) == ["last week", "first", "revised", "edited", *trials]


def test_the_oldest_week_goes_but_not_what_the_user_renamed_or_changed(tmp_path):
    for week in range(30):
        issue(tmp_path, str(week), week)
        if week == 2:
            first, second = kept_editions(tmp_path)
            first = first.rename(f"{first}-published")
            (second / "crew.csv").write_text("my edit")
    issue(tmp_path, "30", 30)
    assert kept(tmp_path) == [str(week) for week in range(4, 30)]
    assert [(each / "crew.csv").read_text() for each in (first, second)] == ["0", "my edit"]


def test_an_edition_is_not_written_to_and_is_read_only_after_its_keeper_recovers(
    tmp_path, monkeypatch
):
    issue(tmp_path, "one")
    issue(tmp_path, "two")
    (edition,) = kept_editions(tmp_path)
    with pytest.raises(InputError, match="earlier edition"):
        issue(edition, "three")
    with monkeypatch.context() as killed:
        killed.setattr("planner.journal.roll_back", lambda _: None)
        real, last = os.replace, tmp_path / ".planner-files.json"
        killed.setattr(os, "replace", lambda a, b: 1 / 0 if b == last else real(a, b))
        with pytest.raises(ZeroDivisionError):
            issue(tmp_path, "three")
    assert len(list(edition.parent.iterdir())) == 2
    with reading(edition / "crew.csv"):
        assert list(edition.parent.iterdir()) == [edition]
    assert (tmp_path / "crew.csv").read_text() == "two"

import re
from argparse import Namespace

import numpy as np
import pytest

from planner.calls import read_logs
from planner.cli import init
from planner.errors import InputError
from planner.settings import Settings, load_settings, settings_from
from tests.calls.synthetic import assert_same_jobs, clean_log, rewritten

LOG = clean_log()


@pytest.fixture
def written(tmp_path):
    def run(table, force=False, **settings):
        table.to_csv(tmp_path / "calls.csv", index=False)
        out = tmp_path / "planner.toml"
        arguments = Namespace(logs=[tmp_path / "calls.csv"], out=out, force=force)
        assert init.run(arguments, settings_from(settings)) == 0
        return out

    return run


def switch_on(path, start):
    text = re.sub(f"(?m)^# (?={start})", "", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    return load_settings(path)


def test_the_file_loads_and_reads_the_log_as_detected(written, tmp_path):
    odd_name = 'Reçu "$x" \\ #'
    settings = load_settings(
        written(rewritten(LOG, "%d/%m/%Y %T").rename(columns={"Received": odd_name}))
    )
    assert (settings.log.call_time, settings.log.day_first) == ((odd_name,), True)
    assert (settings.service, settings.cost) == (Settings().service, Settings().cost)
    assert_same_jobs(read_logs([tmp_path / "calls.csv"], settings), LOG)


def test_every_commented_example_is_a_valid_setting(written):
    settings = switch_on(written(LOG), r"\w+ = |\[\[shift\]\]$")
    assert [shift.name for shift in settings.shift] == ["long", "day"]
    assert settings.fleet.vehicles == 20


def test_an_existing_file_is_replaced_only_with_force(written, tmp_path):
    (tmp_path / "planner.toml").write_text("# mine")
    with pytest.raises(InputError, match="--force"):
        written(LOG)
    assert (tmp_path / "planner.toml").read_text() == "# mine"
    given = {"timezone": "Asia/Tokyo", "log": {"keep": {"Unit": r"M\d+"}, "call_id": ""}}
    settings = load_settings(written(LOG, force=True, **given))
    assert (settings.timezone, settings.log.keep) == ("Asia/Tokyo", {"Unit": (r"M\d+",)})
    assert settings.log.call_id == ""


def test_a_mixed_log_gets_a_filter_to_switch_on(written):
    path = written(LOG.assign(**{"Unit Type": np.where(LOG.index % 2, "MEDIC", "ENGINE")}))
    assert load_settings(path).log.keep == {}
    assert switch_on(path, "keep = ").log.keep == {"Unit Type": ("MEDIC",)}


def test_a_missing_job_length_is_asked_for_and_not_invented(written, capsys):
    path = written(LOG[["Received"]])
    assert load_settings(path).service.minutes is None
    assert "TO DO: the log does not say how long" in path.read_text()
    assert "Set minutes under [service]" in capsys.readouterr().err


def test_a_guess_is_left_for_the_user_to_confirm(written):
    path = written(LOG.rename(columns={"Available": "T7"}))
    assert load_settings(path).log.clear_time is None
    assert switch_on(path, "clear_time").log.clear_time == ("T7",)


def test_an_unclear_log_gets_its_choices_as_comments(written, tmp_path):
    early = LOG[LOG["Received"] < "2024-03-11"]
    settings = switch_on(written(rewritten(early, "%m/%d/%Y %T")), "day_first = false")
    assert_same_jobs(read_logs([tmp_path / "calls.csv"], settings), early)

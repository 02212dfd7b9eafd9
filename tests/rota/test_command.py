import json
from collections import Counter

import pandas as pd
import pytest

from planner import InputError
from planner.cli import main
from planner.rota import RotaDuty, read_rota

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
THREE_SHIFTS = "shift,day,start,hours,ambulances\n" + "".join(
    f"{name},daily,{start},8,2\n"
    for name, start in (("D", "06:00"), ("A", "14:00"), ("N", "22:00"))
)
RULES = """
[rota]
work_days = [4, 5]
days_off = [2, 4]
shift_days = { D = [2, 6], N = [2, 4] }
forbidden = [["N", "D"], ["N", "off", "D"]]
"""


@pytest.fixture
def rota(tmp_path, monkeypatch, capsys):
    """Run the command, and return its figures and table, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(shifts=THREE_SHIFTS, settings=RULES, *flags):
        (tmp_path / "shifts.csv").write_text(shifts, encoding="utf-8")
        (tmp_path / "planner.toml").write_text(settings, encoding="utf-8")
        status, said = main(["rota", "shifts.csv", "--json", *flags]), capsys.readouterr()
        if status:
            assert status == 2
            assert not (tmp_path / "rota").exists()
            return said.err
        return json.loads(said.out), pd.read_csv("rota/rota.csv", dtype=str, keep_default_na=False)

    return run


def letters(table):
    return "".join(cell[:1] or "." for cell in table[DAYS].to_numpy().ravel())


def test_the_fewest_lines_cover_every_shift_and_keep_the_rules(rota):
    figures, table = rota()
    assert list(table)[:8] == ["line", *DAYS]
    assert (figures["lines"], figures["status"]) == (9, "optimal")
    cycle = letters(table)
    for weekday in range(7):
        assert Counter(cycle[weekday::7]) == {"D": 2, "A": 2, "N": 2, ".": 3}
    assert not any(bad in cycle * 2 for bad in ("ND", "N.D", "NNNNN", ".....", ".N.", "AD", "NA"))


def test_a_number_of_lines_can_be_asked_for(rota):
    assert len(rota(THREE_SHIFTS, RULES, "--lines", "11")[1]) == 11


@pytest.mark.parametrize(
    ("settings", "lines", "blamed", "spared"),
    [
        (RULES, "5", "one day has 6 shifts", "rota."),
        (RULES, "8", "rota.days_off = [2, 4]", "forbidden"),
        (RULES, "20", "fewest lines are 9", "min_rest_hours"),
        (RULES + "average_hours = 30", "9", "rota.average_hours = 30 cannot", "days_off"),
        (RULES + "[crew]\nmax_nights_in_a_row = 1", "9", "max_nights_in_a_row = 1", "days_off"),
        (RULES.replace("N = ", "Night = "), "9", 'shift_days names "Night"', "No rotation"),
        (RULES, "0", "--lines is 0", "No rotation"),
    ],
)
def test_an_impossible_request_names_its_cause(rota, settings, lines, blamed, spared):
    message = rota(THREE_SHIFTS, settings, "--lines", lines)
    assert blamed in message
    assert spared not in message


def test_without_rules_the_lines_fit_the_contracted_hours(rota):
    figures, _ = rota("day,start,hours,ambulances\ndaily,07:00,12,2\n", "")
    assert (figures["lines"], figures["average_hours"]) == (5, 33.6)


def test_one_day_on_and_two_off(rota):
    settings = "[rota]\nwork_days = [1, 1]\ndays_off = [2, 2]"
    figures, table = rota("shift,day,start,hours\nX,daily,07:00,24\n", settings)
    assert letters(table) in "X.." * 8
    assert "The difference is overtime" in figures["warnings"][0]


def test_near_start_times_form_a_family_that_reads_back(rota):
    rota("shift,day,start,hours\n=day,mon-fri,07:00,8\n=day,mon-fri,09:00,8\n", "")
    family = RotaDuty("=day", 7 * 60, 9 * 60)
    assert [line.days for line in read_rota("rota").lines] == [(family,) * 5 + (None,) * 2] * 2


def test_a_large_service_is_split_and_gets_relief(rota):
    shifts = "day,start,hours,ambulances\ndaily,06:00,8,12\n"
    rules = "[rota]\nwork_days = [4, 5]\ndays_off = [2, 4]\n"
    figures, table = rota(shifts, rules + 'max_lines = 10\nrelief_lines = "leave"')
    assert table.rotation.value_counts().to_dict() == {"1": 9, "2": 9, "relief": 4}
    assert (figures["lines"], figures["relief_lines"]) == (18, 4)
    assert [line.is_relief for line in read_rota("rota").lines] == [False] * 18 + [True] * 4


def test_each_pool_has_its_own_rotation_and_names_stay_text(rota, tmp_path):
    shifts = "pool,day,start,hours\n<b>,mon-fri,08:00,8\nsouth,mon-fri,08:00,8\n"
    _, table = rota(shifts, "", "--lines", "3")
    assert sorted(table.groupby(["rotation", "pool"]).size()) == [1, 2]
    assert "Rotation 1, &lt;b&gt;" in (tmp_path / "rota/rota.html").read_text(encoding="utf-8")


def test_a_typed_rota_is_read_in_the_order_of_its_line_numbers(tmp_path):
    rows = "2;off;long day 7:00-19:00;;;;;\n1;Night;-;;;;;\n"
    (tmp_path / "a.csv").write_text(f"Line;{';'.join(DAYS)}\n{rows}")
    first, second = read_rota(tmp_path / "a.csv").lines
    assert first.days[0].fits("night", 22 * 60)
    assert second.days[:2] == (None, RotaDuty("long day", 420, 420))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,D,,,,,,\n1,,D,,,,,", "line 3.*two lines have this number"),
        ("1,D 25:00,,,,,,", 'line 2, column "mon".*clock times'),
        ("1,relief,D,,,,,", "no shifts of its own"),
        ("", "no lines"),
    ],
)
def test_a_mistyped_rota_is_refused(tmp_path, rows, message):
    (tmp_path / "a.csv").write_text(f"line,{','.join(DAYS)}\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_rota(tmp_path / "a.csv")

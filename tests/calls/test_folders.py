"""Files and sheets that are read in the light of those beside them."""

import pandas as pd
import pytest

from planner.calls import read_logs
from planner.errors import InputError
from planner.settings import settings_from
from tests.calls.synthetic import assert_same_jobs, clean_log, rewritten

LOG = clean_log(days=12, per_day=10)
HOURLY = LOG.resample("h", on="Received").size().rename_axis("Hour").reset_index(name="Calls")
SUMMARIES = [
    pd.DataFrame({"Date": pd.date_range("2023-01-01", periods=15, freq="MS"), "Count": 91}),
    pd.DataFrame({"Time": [f"{hour:02}:00" for hour in range(24)], "Average": 1.5}),
    pd.DataFrame({"Station": ["North", "South"], "Calls": [70, 50]}),
    HOURLY,
]


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for title, table in sheets.items():
            table.to_excel(writer, sheet_name=title, index=False)
    return path


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%m%d%Y%H%M%S"])
def test_the_files_from_the_13th_settle_the_order_of_the_others(tmp_path, form):
    for day, rows in rewritten(LOG, form).groupby(LOG["Received"].dt.day // 3):
        rows.to_csv(tmp_path / f"{day}.csv", index=False)
    assert_same_jobs(read_logs([tmp_path], settings_from({})), LOG)
    with pytest.raises(InputError, match="day_first = true"):
        read_logs([tmp_path / "1.csv", tmp_path / "2.csv"], settings_from({}))


@pytest.mark.parametrize("summary", SUMMARIES)
@pytest.mark.parametrize("log", [{}, {"call_time": "Received", "keep": {"Unit": "M*"}}])
def test_a_summary_sheet_is_passed_over(tmp_path, summary, log):
    path = workbook(tmp_path / "calls.xlsx", Summary=summary, Data=LOG)
    found = read_logs([path], settings_from({"log": log}))
    assert_same_jobs(found, LOG)
    assert "(sheet Summary) was passed over" in found.warnings[0]


def test_a_sheet_of_the_log_that_lost_its_clock_times_is_not_passed_over(tmp_path):
    path = workbook(tmp_path / "calls.xlsx", A=LOG[:60], B=rewritten(LOG[60:], "%Y-%m-%d"))
    with pytest.raises(InputError, match=r"sheet B\) has dates but no time of day"):
        read_logs([path], settings_from({}))

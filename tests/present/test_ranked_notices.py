"""Notices are ranked alike in the terminal, on a page and in the workbook."""

import io
from dataclasses import replace

import openpyxl
import pytest

from planner.domain.notice import Notice, Severity
from planner.present.notices import notice_lines, summary_text
from planner.present.report.plan import report_page
from planner.present.workbook import workbooks
from planner.wording import notices as wording
from tests.present.test_report_plans import Page, plan_of

CATALOGUE = {
    "a_note": {"text": "It was assumed <so>."},
    "a_caution": {"text": "Vans{{ aside('vans = 2') }} run out.", "technical": "Give --vans."},
    "only_technical": {"technical": "key_a needs key_b."},
    "an_alert": {"technical": "Mind key_c."},
    "a_shortfall": {"text": "Two hours miss."},
}
SEVERITIES = ["note", "caution", "caution", "alert", "shortfall"]


@pytest.fixture
def notices(monkeypatch):
    """One of each kind, the least grave first."""
    for code, parts in CATALOGUE.items():
        monkeypatch.setitem(wording.catalogue(), code, parts)
    return tuple(Notice(c, Severity(s), {}) for c, s in zip(CATALOGUE, SEVERITIES, strict=True))


@pytest.fixture
def plan(notices):
    plan = plan_of("one day").result
    return replace(plan, figures=plan.figures.model_copy(update={"notices": notices}))


def test_the_terminal_has_every_notice_in_full_under_its_heading(notices):
    assert "\n".join(notice_lines(notices)).split("\n\n") == [
        "\nThe plan falls short:\n  - Two hours miss.",
        "Read this first:\n  - Mind key_c.",
        "Warnings:\n  - Vans (vans = 2) run out. Give --vans.\n  - key_a needs key_b.",
        "Notes:\n  - It was assumed <so>.",
    ]


def test_what_must_be_read_first_stands_above_a_summarys_figures(notices):
    text = summary_text("Title", ["Figures"], notices)
    assert text.startswith("Title\n\nRead this first:\n  - Mind key_c.\n\nFigures\n\nThe plan")
    assert text.count("Mind key_c.") == 1
    assert summary_text("Title", ["Figures"], []) == "Title\nFigures"


def test_a_page_words_notices_for_a_board_and_again_in_full_where_that_differs(plan):
    content = report_page(plan)
    board, planner = Page(content).text.split("For whoever runs the planner")
    told = [
        "Read this first Mind key_c.",
        "What is short Two hours miss.",
        "Worth knowing Vans run out. 1 warning for whoever runs the planner is at the end",
        "What was assumed or done (1 note) It was assumed <so>.",
    ]
    assert sorted(told, key=board.index) == told
    assert "key_a" not in board and "vans" not in board
    assert planner.startswith(" Vans (vans = 2) run out. Give --vans. key_a needs key_b. To put")
    assert b'<details class="notes">' in content, "notes are folded"


def test_the_workbook_ranks_and_words_them_as_the_page_does(plan):
    sheet = openpyxl.load_workbook(io.BytesIO(workbooks(plan)["roster.xlsx"]))["Notes"]
    rows = [(about.value, text.value, text.style) for about, text in sheet.iter_rows(min_row=4)]
    assert rows[:2] + rows[-4:] == [
        ("Falls short", "Two hours miss.", "Grave"),
        ("Read this first", "Mind key_c.", "Grave"),
        ("Warning", "Vans run out.", "Text"),
        ("Note", "It was assumed <so>.", "Quiet"),
        ("For the planner", "Vans (vans = 2) run out. Give --vans.", "Quiet"),
        ("For the planner", "key_a needs key_b.", "Quiet"),
    ]

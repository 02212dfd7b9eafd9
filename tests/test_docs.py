"""The docs' examples and the notebooks run, and the reference leaves nothing out."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import planner
from planner.cli import main
from planner.cli.arguments import build_parser
from planner.settings.file import _keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(toml|console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The town's own settings take a quarter of a minute a plan, so only the demo below uses them.
QUICK_SETTINGS = """
timezone = "Europe/Brussels"
crew = { effort = 0.05, gap = 0.1 }
shift = [
  { name = "day", hours = 12, starts = "07:00" },
  { name = "night", hours = 12, starts = "19:00" },
  { name = "short", hours = 8, starts = "09:00" },
]
"""


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text(p))], ids=lambda p: p.name
)
def test_a_pages_examples_work_on_the_sample(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planner.write_example(".")
    Path("planner.toml").write_text(QUICK_SETTINGS)
    for language, example in EXAMPLE.findall(text(page)):
        if language == "toml":
            planner.settings_from(tomllib.loads(example), source=page.name)
        elif language == "python":
            exec(example, {})
        for line in re.findall(r"^\$ planner (.*)", example, re.MULTILINE):
            assert main(shlex.split(line)) == 0, line


def test_the_demo_keeps_every_promise_on_fewer_hours_than_the_town_runs(tmp_path, capsys):
    assert main(["demo", str(tmp_path / "town"), "--out", str(tmp_path / "plan"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["unit_hours"] < facts["current"]["unit_hours"]
    assert facts["expected_los"] > facts["current"]["expected_los"]
    response = facts["pools"]["all"]["response"]
    assert len(response["stations"]) == 4
    for group in response["groups"]:  # today's roster holds no ambulance back, as in the log
        today = facts["current"]["pools"]["all"][group["name"]]
        assert today == pytest.approx(group["logged_los"], abs=0.03)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_setting_command_option_and_public_name_is_documented():
    commands = build_parser()._subparsers._group_actions[0].choices
    options = {flag for c in commands.values() for flag in c._option_string_actions} - {"-h"}
    names = {key[-1] for key in _keys(planner.Settings, ())} | set(planner.__all__)
    manual = "\n".join(map(text, PAGES))
    code = " ".join(re.findall(r"`([^`\n]+)`", manual))
    assert [n for n in {*commands, *options, *names} if not re.search(rf"{n}\b", code)] == []


@pytest.mark.parametrize(("name", "figures"), [("paper-figures", 7), ("log-to-roster", 2)])
def test_a_notebook_runs_and_draws_its_figures(name, figures, tmp_path):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures

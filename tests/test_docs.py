"""The docs' examples and the notebooks run, and the reference leaves nothing out."""

import gzip
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import planner
from planner.assess import simulated
from planner.cli import main
from planner.cli.arguments import build_parser
from planner.settings.file import _keys

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLE = re.compile(r"^```(toml|console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Fitting and simulating response times is most of a plan's work, so only the demo and a notebook
# read the sample's on-scene times.
QUICK_SETTINGS = """
timezone = "Europe/Brussels"
log = { scene_time = "" }
service = { method = "stationary" }
crew = { effort = 0.05, gap = 0.1 }
"""
FEW_SHIFTS = "".join(
    f'\n[[shift]]\nname = "{name}"\nhours = {hours}\nstarts = "{start}"\n'
    for name, hours, start in [("day", 12, "07:00"), ("night", 12, "19:00"), ("short", 8, "09:00")]
)
# Ten weeks before the sample ends. The longest example replays eight.
FIRST_DAY = "2026-10-26"


def text(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return re.sub(r"^```.*?^```", "", text(page), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Return the file and the anchor of each link that stays within the project."""
    targets = [target for target in re.findall(r"\]\(([^)]*)\)", prose(page)) if ":" not in target]
    parts = [target.partition("#") for target in targets]
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


@pytest.fixture(scope="module")
def short_sample(tmp_path_factory):
    """The sample's folder, with only its last weeks of calls and with quick settings."""
    folder = shutil.copytree(ROOT / "data", tmp_path_factory.mktemp("docs") / "sample")
    log = folder / "calls.csv.gz"
    header, *rows = gzip.decompress(log.read_bytes()).decode().splitlines(keepends=True)
    received = header.split(",").index("Received")
    recent = [row for row in rows if row.split(",")[received] >= FIRST_DAY]
    log.write_bytes(gzip.compress("".join([header, *recent]).encode()))
    (folder / "planner.toml").write_text(QUICK_SETTINGS + FEW_SHIFTS)
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(text(p))], ids=name_of)
def test_a_pages_examples_work_on_the_sample(page, short_sample, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(short_sample, tmp_path / "sample"))
    monkeypatch.setattr(simulated, "SAMPLED_CALLS", 5_000)
    monkeypatch.setattr(simulated, "REPLAYED_CALLS", 5_000)
    for language, example in EXAMPLE.findall(text(page)):
        if language == "toml":
            planner.settings_from(tomllib.loads(example), source=page.name)
        elif language == "python":
            exec(example, {})
        for line in re.findall(r"^\$ planner (.*)", example, re.MULTILINE):
            command = shlex.split(line)
            assert main(command) == 0, line
            if command[0] == "init":  # the reader is told to put in their own shifts next
                written = Path(command[command.index("--out") + 1])
                written.write_text(text(written) + FEW_SHIFTS, encoding="utf-8")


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


def test_the_readmes_worked_example_is_what_the_planner_gives(tmp_path):
    row = r"^\| (\d+):00 to (\d+):00 \| (\d+) \| (\d+) \| (\d+) \| (\d) of (\d+) hours \| (\S+) \|"
    rows = re.findall(row, text(ROOT / "README.md"), re.MULTILINE)
    needed, shifts = {}, set()
    for *whole_numbers, cost in rows:
        start, end, tc, by_los, by_critical, ambulances, hours = map(int, whole_numbers)
        assert planner.fewest_ambulances(tc, 50, planner.Rule("los")) == by_los
        assert planner.fewest_ambulances(tc, 50, planner.Rule("critical")) == by_critical
        fleet = planner.Fleet(tc, 50, max(by_los, by_critical))
        assert f"{fleet.attention_cost_per_hour(40):.2f}" == cost
        needed |= {(start + hour) % 24: fleet.ambulances for hour in range((end - start) % 24)}
        shifts.add((start, hours, ambulances))

    table = tmp_path / "requirements.csv"
    lines = [f"2027-01-04 {hour:02}:00,{needed[hour]}" for hour in range(24)]
    table.write_text("\n".join(["start,ambulances", *lines]))
    menu = [{"hours": hours, "starts": ["07:00", "11:00", "19:00"]} for hours in (8, 12)]
    plan = planner.cover_requirements(table, planner.settings_from({"shift": menu}))
    assert shifts == {
        (shift.start.hour, (shift.end - shift.start).total_seconds() / 3600, shift.ambulances)
        for shift in plan.table("shifts").itertuples()
    }


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_anchor_resolves(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            assert anchors(target).count(anchor) == 1, f"{name_of(target)}#{anchor}"


def test_the_readme_links_to_every_page():
    readme, *pages = PAGES
    assert set(pages) <= {target for target, _ in links(readme)}


def test_every_setting_command_option_and_public_name_is_documented():
    commands = build_parser()._subparsers._group_actions[0].choices
    options = {flag for c in commands.values() for flag in c._option_string_actions} - {"-h"}
    names = {key[-1] for key in _keys(planner.Settings, ())} | set(planner.__all__)
    reference = "\n".join(map(prose, ROOT.glob("docs/reference/*.md")))
    documented = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", reference))))
    assert {*commands, *options, *names} - documented == set()


@pytest.mark.parametrize(("name", "figures"), [("paper-figures", 7), ("log-to-roster", 2)])
def test_a_notebook_runs_and_draws_its_figures(name, figures, tmp_path):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures

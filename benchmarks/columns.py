"""How often an unknown export's columns are chosen rightly: python -m benchmarks.columns [N]."""

import sys
import tempfile
from collections import Counter
from itertools import compress
from pathlib import Path

import pandas as pd

from benchmarks.common import table
from benchmarks.exports import STYLES, Export, export
from planner import InputError, read_logs, settings_from

FIRST_SEED = 100_000  # the scores' weights were set on seeds below this
VERDICTS = RIGHT, ASKED, SILENT = "Read rightly", "Wrong, but asked about", "Silently wrong"
REMARKS = "Right, but to confirm", "Both minutes right", "All eight times right"
# The figures that a plan rests on: the share by which each may be out, and the keys that give it.
_FIGURES = {
    "jobs": (0, ("call_time", "dispatch_time", "call_id", "unit")),
    "calls": (0, ("call_id",)),
    "vehicles": (0, ("unit",)),
    "job minutes": (0.03, ("dispatch_time", "clear_time", "duration")),
    "response minutes": (0.03, ("call_time", "scene_time")),
}


def true_figures(values: pd.DataFrame) -> dict[str, float]:
    """Return the figures from the true columns.

    As the manual says, setting off stands in for a missing dispatch, and reaching the patient for
    a missing arrival.
    """
    start = values.get("dispatch_time", values.get("en_route_time", values["call_time"]))
    arrival = values.get("scene_time", values.get("at_patient", values["call_time"]))
    minutes = (values["clear_time"] - start) / 60
    return {
        "jobs": len(values),
        "calls": values["call_id"].nunique() if "call_id" in values else len(values),
        "vehicles": values["unit"].nunique() if "unit" in values else 0,
        "job minutes": minutes[minutes > 0].mean(),
        "response minutes": (arrival - values["call_time"]).median() / 60,
    }


def judge(made: Export, folder: Path) -> tuple[str, set[str]]:
    """Return the verdict, and which of the `REMARKS` hold."""
    made.table.to_csv(folder / "calls.csv", index=False)
    try:
        log = read_logs([folder / "calls.csv"], settings_from({}))
    except InputError:
        return ASKED, set()
    facts, jobs = log.describe(), log.jobs
    found = {
        "jobs": facts["jobs"],
        "calls": facts["calls"],
        "vehicles": jobs["unit"].nunique() if "unit" in jobs else 0,
        "job minutes": facts["service_minutes"] or 0,
        "response minutes": jobs["scene_minutes"].median() if "scene_minutes" in jobs else 0,
    }
    chosen = {key: c[-1] if isinstance(c, list) else c for key, c in facts["columns"].items()}
    asked = set(facts["files"][0]["guessed"])
    asked |= {"clear_time"} if facts["service_minutes"] is None else set()  # a plan then stops
    stand_ins = {"dispatch_time": "en_route_time", "scene_time": "at_patient"}
    headers = {key: made.headers.get(role) for key, role in stand_ins.items()} | made.headers
    verdict, wrong = RIGHT, set()
    for name, true in true_figures(made.values).items():
        tolerance, keys = _FIGURES[name]
        if abs(found[name] - true) > tolerance * true:
            wrong.add(name)
            is_asked = any(chosen[key] != headers.get(key) for key in asked.intersection(keys))
            verdict = ASKED if is_asked and verdict != SILENT else SILENT
    times = [key for key in made.headers if key.endswith("_time")]
    holds = (
        verdict == RIGHT and bool(asked),
        not wrong & {"job minutes", "response minutes"},
        all(chosen.get(key) == made.headers[key] for key in times),
    )
    return verdict, set(compress(REMARKS, holds))


def main(layouts: int) -> None:
    counts = {style: Counter() for style in (*STYLES, "all")}
    with tempfile.TemporaryDirectory() as folder:
        for made in map(export, range(FIRST_SEED, FIRST_SEED + layouts)):
            verdict, remarks = judge(made, Path(folder))
            for tally in (counts[made.style], counts["all"]):
                tally.update(["layouts", verdict, *remarks])
    table(
        " | ".join(["Headers", "Layouts", *VERDICTS, *REMARKS]),
        (
            [
                style,
                str(n["layouts"]),
                *(f"{n[key] / n['layouts']:.1%}" for key in VERDICTS + REMARKS),
            ]
            for style, n in counts.items()
        ),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)

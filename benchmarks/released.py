"""Whole commands beside an earlier release, in one run. Run: python -m benchmarks.released [COMMIT]

Both versions get the same files, and the same libraries. The earlier one is taken from git, and is
by default the first release.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import table
from benchmarks.scale import measure, write_log

ROOT, FIRST_RELEASE = Path(__file__).parents[1], "afcd00b"
BREAKS = "".join(f"[[shift]]\nhours = {hours}\nbreak_minutes = 30\n" for hours in (8, 12))
CASES = {  # calls a day, and settings
    "400 calls a day": (400, ""),
    "4,000 calls a day": (4000, ""),
    "400 calls a day, meal breaks": (400, BREAKS),
    "1,000 calls a day, meal breaks": (1000, BREAKS),
    "400 calls a day, 4 start times": (400, "[fleet]\nstart_times = 4"),
    "1,000 calls a day, 4 start times": (1000, "[fleet]\nstart_times = 4"),
}
SAMPLE = "calls.csv.gz", "--staff", "staff.csv", "--current", "current.csv"


def compared(name: str, folder: Path, earlier: Path, *arguments: str) -> list[str]:
    seconds, costs = [], []
    for number, code in enumerate((earlier, ROOT)):
        seconds.append(measure(folder, "plan", *arguments, "--out", number, code=code)[0])
        costs.append(json.loads((folder / f"{number}/summary.json").read_bytes())["cost"]["shifts"])
    times = [f"{each:.1f}" for each in (*seconds, seconds[0] / seconds[1])]
    return [name, *times, f"{costs[1] / costs[0] - 1:+.1%}"]


def rows(folder: Path, commit: str) -> Iterator[list[str]]:
    earlier = folder / "earlier"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, earlier], check=True)
    subprocess.run(["git", "-C", earlier, "checkout", "--quiet", commit], check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", earlier, ROOT / "planner"])
    yield compared("The earlier sample, with crews", earlier / "data", earlier, *SAMPLE)
    for name, (per_day, settings) in CASES.items():
        write_log(folder / "calls.csv", per_day, years=1, pools=1)
        (folder / "planner.toml").write_text(settings)
        yield compared(name, folder, earlier, "calls.csv")
    measure(folder, "example", "town")
    seconds, _ = measure(folder / "town", "plan", *SAMPLE)
    yield ["The sample town, with crews", "", f"{seconds:.1f}", "", ""]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        head = "Plan | Earlier: seconds | Now: seconds | Times faster | Cost of shifts"
        table(head, rows(Path(scratch), sys.argv[1] if sys.argv[1:] else FIRST_RELEASE))

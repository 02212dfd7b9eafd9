"""Time and peak memory of whole commands. Run: python -m benchmarks.scale [DATA]

Memory is that of the command and its workers together. Ratios are to the usual plan.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import table
from benchmarks.peers import calls_by_hour

SIZES = {  # calls a day, years, pools
    "Usual: 400 calls a day, 1 year, 1 pool": (400, 1, 1),
    "Ten times the calls": (4000, 1, 1),
    "Ten times the history": (400, 10, 1),
    "Ten times the pools": (400, 1, 10),
    "City: 4,000 calls a day, 10 years, 5 pools": (4000, 10, 5),
}
REAL = {
    "logs/brussels-2022.csv": "",
    "counts/staten-island-2016-2019.csv": "minutes = 60",
    "counts/bronx-2016-2019.csv": "minutes = 60",
}


def write_log(path: Path, per_day: int, years: int, pools: int) -> None:
    chance, days = np.random.default_rng(0), 364 * years
    rates = calls_by_hour(per_day / 24, 24 * days) * chance.lognormal(0, 0.06, days).repeat(24)
    hour = np.repeat(np.arange(len(rates)), chance.poisson(rates))
    received = 1_420_416_000 + np.sort(3600 * hour + chance.integers(0, 3600, len(hour)))
    dispatched = received + chance.integers(30, 200, len(hour))
    cleared = dispatched + 60 + chance.gamma(3, 1200, len(hour)).astype(int)
    times = {"Received": received, "Dispatched": dispatched, "Cleared": cleared}
    columns = {name: pa.array(seconds, pa.timestamp("s")) for name, seconds in times.items()}
    others = {"Call ID": np.arange(len(hour)), "Zone": chance.integers(1, pools + 1, len(hour))}
    pyarrow.csv.write_csv(pa.table(others | columns), path)


def measure(folder: Path, *arguments: object) -> tuple[float, float]:
    """Return a command's seconds and peak GB. It finds no fitted model in its cache."""
    names = os.environ | {"XDG_CACHE_HOME": tempfile.mkdtemp(dir=folder)}
    start, peak = time.perf_counter(), 0
    line = [sys.executable, "-m", "planner", *map(str, arguments)]
    with (folder / "said.txt").open("w") as said:
        command = psutil.Popen(line, cwd=folder, stdout=said, stderr=said, env=names)
        while command.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                family = [command, *command.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                command.wait(0.1)
    if command.returncode:
        raise SystemExit((folder / "said.txt").read_text())
    return time.perf_counter() - start, peak / 1e9


def runs(folder: Path, data: Path | None) -> Iterator[tuple[str, float, float]]:
    settings, log = folder / "planner.toml", folder / "calls.csv"
    for name, size in SIZES.items():
        write_log(log, *size)
        settings.write_text('[log]\npool_by = "Zone"' if size[-1] > 1 else "")
        yield name, *measure(folder, "plan", log)
    for file, minutes in REAL.items() if data else ():
        for how in ('method = "stationary"', 'promise = "hour"', 'promise = "week"'):
            settings.write_text(f"[service]\n{minutes}\n{how}")
            yield f"{Path(file).name}, {how}", *measure(folder, "plan", f"{data}/{file}")
    for line in ("--help", "size --tc 15 --ts 50"):
        yield f"planner {line}", *measure(folder, *line.split())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measured = list(runs(Path(folder), Path(sys.argv[1]).resolve() if sys.argv[1:] else None))
    _, usual_seconds, usual_peak = measured[0]
    table(
        "Run | Seconds | Ratio | Peak GB | Ratio",
        (
            [name, f"{s:.2f}", f"{s / usual_seconds:.2f}", f"{gb:.2f}", f"{gb / usual_peak:.1f}"]
            for name, s, gb in measured
        ),
    )


if __name__ == "__main__":
    main()

"""Runs every benchmark: python -m benchmarks [DATA]. Those on real data need the folder."""

import subprocess
import sys

SYNTHETIC = "peers", "crews", "columns"
EITHER = "scale", "reading", "stations"
REAL = [
    "forecasting",
    "promise",
    "priorities",
    "queueing",
    "response",
    "corrections",
    "steadiness",
    "rotas",
    "rostering",
]

data = sys.argv[1:2]
runs = [[name] for name in SYNTHETIC] + [[name, *data] for name in EITHER]
runs += [[name, *data] for name in REAL if data]
for name, *arguments in runs:
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
if not data:
    print(f"\nThese need make bench DATA=folder: {', '.join(REAL)}")

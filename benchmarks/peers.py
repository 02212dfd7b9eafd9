"""Sizing and shift cover beside pyworkforce. Run: python -m benchmarks.peers

Each side runs in a process of its own, since their solvers cannot share one. Imports are not timed.
"""

import datetime as dt
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.common import apart, table

STARTS = range(6, 24)
PRICES = {8: 1000, 12: 1440}


def calls_by_hour(mean: float, hours: int) -> np.ndarray:
    clock = np.arange(hours)
    wave = 1 + 0.45 * np.sin(2 * np.pi * (clock - 9) / 24) + 0.08 * np.sin(2 * np.pi * clock / 168)
    return mean * wave * np.random.default_rng(0).lognormal(0, 0.05, hours)


def best_of_three(work: Callable[[], Any]) -> tuple[Any, float]:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def our_sizing(calls: np.ndarray) -> tuple[Any, float]:
    from planner import fewest_ambulances

    return best_of_three(lambda: fewest_ambulances(60 / calls, 60))


def their_sizing(calls: np.ndarray) -> tuple[Any, float]:
    from pyworkforce.queuing import ErlangC

    def size(rate: float) -> int:
        queue = ErlangC(transactions=rate, aht=60, asa=5, interval=60)
        return int(queue.required_positions(service_level=0.9)["raw_positions"])

    return best_of_three(lambda: np.array([size(rate) for rate in calls.tolist()]))


def our_cover(needed: np.ndarray, simplify: bool) -> tuple[Any, float]:
    from planner import settings_from
    from planner.domain.horizon import Horizon
    from planner.domain.timeline import Week
    from planner.roster.cover import cheapest_cover, simplest
    from planner.roster.limits import Limits
    from planner.roster.menu import Menu
    from planner.roster.need import Need

    settings = settings_from({"shift": [{"hours": h, "cost": c} for h, c in PRICES.items()]})

    def cover() -> float:
        menu = Menu.of("all", settings, Horizon(Week(dt.date(2027, 1, 4))))
        found = cheapest_cover([menu], [Need(needed)], Limits())
        return (simplest(found, Limits()) if simplify else found).cost

    return best_of_three(cover)


def their_cover(needed: np.ndarray) -> tuple[Any, float]:
    """Pose the week as one day of 168 periods, as its shifts cannot run into the next day."""
    from pyworkforce.scheduling import MinRequiredResources

    shifts = [(n, 24 * day + hour) for n in PRICES for day in range(7) for hour in STARTS]
    hours = {
        f"{n}h{at}": ((np.arange(168) - at) % 168 < n).astype(int).tolist() for n, at in shifts
    }
    prices = {f"{n}h{at}": PRICES[n] for n, at in shifts}
    most = 2 * int(needed.max())

    def cover() -> float:
        problem = MinRequiredResources(1, 168, hours, [needed.tolist()], most, most, prices, 30.0)
        return float(problem.solve()["cost"])

    return best_of_three(cover)


def main() -> None:
    sizing, covers = [], []
    for mean in (2, 7, 41, 167):
        calls = calls_by_hour(mean, 8760)
        (ours, own), (theirs, peer) = (apart(job, calls)[0] for job in (our_sizing, their_sizing))
        speed = [f"{own:.4f}", f"{peer:.3f}", f"{peer / own:.0f}"]
        sizing.append([str(mean), *speed, str((ours < theirs).sum()), str((ours > theirs).sum())])
        (cost, own), (_, tidy) = (apart(our_cover, ours[:168], flag)[0] for flag in (False, True))
        their_cost, peer = apart(their_cover, ours[:168])[0]
        speed = [f"{own:.3f}", f"{peer:.3f}", f"{peer / own:.1f}", f"{cost / their_cost:.4f}"]
        covers.append([str(mean), *speed, f"{tidy:.3f}"])
    shared = "Calls an hour | Planner s | pyworkforce s | Times faster"
    table(f"Sizing a year: {shared} | Hours with fewer | Hours with more", sizing)
    table(f"Covering a week: {shared} | Cost ratio | Planner s, also simplifying", covers)


if __name__ == "__main__":
    main()

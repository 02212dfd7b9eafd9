"""The reserves that dispatchers keep under a roster that is given, not planned."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from planner.settings.priority import PrioritySettings
from planner.store.plans import SHIFT_FILES, stored_figures
from planner.wording import listed


def reserves_of(
    path: Path, pool: str, priorities: Sequence[PrioritySettings], notes: list[str]
) -> list[int]:
    """Return each class's reserve: as set, else as chosen by the plan that holds the roster."""
    unset = [each.name for each in priorities[1:] if each.reserve is None]
    plan = stored_figures(path.parent) if unset and path.name in SHIFT_FILES else None
    planned = plan.pools[pool].priorities if plan and pool in plan.pools else {}
    chosen = {name: each.reserve or 0 for name, each in planned.items()}
    if unknown := [name for name in unset if name not in chosen]:
        notes.append(
            f"No reserve is set for {listed(unknown)}, so no more ambulances are held back from "
            "those calls than from more urgent ones. To change that, set reserve in [[priority]]."
        )
    given = [chosen.get(p.name, 0) if p.reserve is None else p.reserve for p in priorities]
    return list(accumulate(given, max)) or [0]

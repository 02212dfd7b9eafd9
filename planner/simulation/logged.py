# SCAFFOLD: use planner.assess.assess with LoggedCalls
# mypy: ignore-errors
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from planner.response.records import records_from
from planner.settings import Settings
from planner.simulation.deployment import spells_of
from planner.simulation.jobs import SEED, logged_jobs
from planner.simulation.responses import simulate


def simulate_jobs(model, rows, shifts, reserves=(), *, ranks=None, seed=SEED):
    records, chance = records_from(rows, Settings()), np.random.default_rng(seed)
    jobs = records.jobs.assign(rank=0 if ranks is None else ranks)
    records = replace(records, jobs=jobs, lengths=records.lengths * len(model.classes))
    reserves = reserves or [0] * len(model.classes)
    jobs = logged_jobs(model, records, chance)
    played = simulate(model, jobs, spells_of(model, shifts), reserves, chance)
    return SimpleNamespace(
        response_minutes=played.minutes,
        wait_minutes=played.waits,
        job_minutes=played.sent.lengths,
        cells=played.cells,
        stations=played.sent.stations,
    )

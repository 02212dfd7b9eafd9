"""Gives each vehicle a row of its own, where a log's rows list or count several."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from planner.calls.detect.vehicles import Vehicles
from planner.tables.numbers import read_number
from planner.tables.sheet import Batch, distinct

_MOST_VEHICLES = 100  # to one call; a greater count is a code for "unknown"


@dataclass(frozen=True)
class Sent:
    """A batch with one row for each vehicle, whose name is in the unit's column.

    Attributes
    ----------
    vehicles, rank
        How many the file's own row stands for, and which of them this is, from 0.
    """

    batch: Batch
    vehicles: np.ndarray
    rank: np.ndarray


def one_row_each(batch: Batch, vehicles: Vehicles) -> Sent:
    """Repeat each row for its vehicles, so that filters and repeats then go vehicle by vehicle."""
    named = np.zeros(len(batch), dtype=int)
    lists, is_rewritten = [], len(vehicles.lists) > 1
    for column in vehicles.lists:
        texts, codes = distinct(batch.text(column.at))
        names = [vehicles.names_in(text) for text in texts]
        is_rewritten |= any(own not in ([], [text]) for own, text in zip(names, texts, strict=True))
        named += np.array(list(map(len, names)), dtype=int)[codes]
        lists.append((names, codes))
    sent = np.maximum(named, 1)
    if vehicles.count:
        texts, codes = distinct(batch.text(vehicles.count.at))
        counts = np.array([read_number(text) for text in texts])
        sent = np.maximum(sent, np.where(counts <= _MOST_VEHICLES, counts, 1).astype(int)[codes])
    if not is_rewritten and (sent == 1).all():
        return Sent(batch, sent, sent - 1)
    rows = np.repeat(np.arange(len(batch)), sent)
    columns = {at: cells.take(rows) for at, cells in batch.columns.items()}
    if lists:
        units: list[str] = []
        for row, number in enumerate(sent.tolist()):
            own = [name for names, codes in lists for name in names[codes[row]]]
            units += own + [""] * (number - len(own))
        columns[vehicles.lists[0].at] = pa.array(units, pa.string())
    repeated = replace(
        batch,
        columns=columns,
        lines=batch.lines[rows],
        whole_row=lambda row: batch.whole_row(int(rows[row])),
    )
    return Sent(repeated, sent[rows], np.arange(len(rows)) - (np.cumsum(sent) - sent)[rows])

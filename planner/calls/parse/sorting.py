"""Everything that sorts a log's rows by the text in their cells."""

import numpy as np

from planner.calls.detect.columns import Columns
from planner.calls.labels import Labels
from planner.calls.parse.filters import RowFilter, Splitter
from planner.calls.parse.priorities import Classifier
from planner.settings import Settings
from planner.tables.sheet import Batch, Sheet


class Sorting:
    """The filter, pools, priorities and named places of one log, over all its files.

    ``filtered`` names the columns by which the settings choose rows or pools.
    """

    def __init__(self, settings: Settings) -> None:
        self.keep = RowFilter(settings.log.keep)
        self.splitter, self.classifier = Splitter(settings), Classifier(settings)
        self.filtered = [*settings.log.keep, *(name for p in settings.pool for name in p.keep)]
        self.labels = {key: Labels() for key in ("station", "zone", "hospital")}

    def places(self, sheet: Sheet) -> list[int]:
        """Return the positions of the columns that the settings sort by."""
        parts = (self.keep, self.splitter, self.classifier)
        return [at for part in parts for at in part.places(sheet)]

    def codes(
        self, sheet: Sheet, columns: Columns, batch: Batch, used: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return the codes of the used rows, as columns for `Rows`."""
        codes = {"pool": self.splitter.codes(sheet, batch, used)}
        for key, labels in self.labels.items():
            if column := columns.labels.get(key):
                codes[key] = labels.codes(batch.text(column.at).filter(used))
        return codes | self.classifier.codes(sheet, batch, used)

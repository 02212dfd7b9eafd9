"""The forecast of every pool, with what is known of the log behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.domain.notice import Notice
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import FittedModel
from planner.forecast import Forecast, forecast_table
from planner.wording.notices import all_worded


@dataclass(frozen=True)
class Outlook:
    """The forecast of a week or a season for every pool, with what is known of the log behind it.

    It comes from `forecast_week` or `load_forecast`.

    Attributes
    ----------
    notices
        What to know about the log and the forecast.
    whole
        The forecast of all pools together, if there are several.
    history
        The rows of ``history.csv``.
    calls, stored
        What the models are fitted to, or else those that were stored beside the forecast.
    """

    pools: Mapping[str, Forecast]
    notices: tuple[Notice, ...] = ()
    whole: Forecast | None = None
    history: pd.DataFrame | None = field(default=None, repr=False)
    calls: CallLog | None = field(default=None, repr=False, compare=False)
    stored: Mapping[str, FittedModel] = field(default_factory=dict, repr=False, compare=False)

    @property
    def week(self) -> Week:
        """The days that are forecast."""
        return next(iter(self.pools.values())).week

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices as a sentence or two each, the gravest first."""
        return all_worded(self.notices)

    def table(self) -> pd.DataFrame:
        """Return the rows of ``forecast.csv``."""
        return forecast_table(self.pools.values())

    def scaled(self, factor: float) -> "Outlook":
        """Return the outlook with more or fewer calls, for a what-if.

        Parameters
        ----------
        factor
            What every hour's calls are multiplied by: 1.1 for a tenth more.

        Raises
        ------
        InputError
            If the factor is negative or not finite.
        """
        if not 0 <= factor < np.inf:
            raise InputError(f"factor is {factor}; give 0 or more, such as 1.1 for a tenth more.")

        def scale(forecast: Forecast) -> Forecast:
            return replace(forecast, calls=(forecast.calls * factor).round(4))

        pools = {pool: scale(forecast) for pool, forecast in self.pools.items()}
        return replace(self, pools=pools, whole=self.whole and scale(self.whole))

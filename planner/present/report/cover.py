"""The chart of one pool's ambulances required and on duty."""

import pandas as pd

from planner.domain.timeline import Week
from planner.present.report import words
from planner.present.report.charts import Chart, Series, chart, day_ticks


def cover_chart(hours: pd.DataFrame, week: Week) -> Chart:
    """Draw the ``hours`` that fall in ``week``."""
    hours = hours[hours.start.between(week.start, week.end, inclusive="left")]
    tips = []
    for name, hour in zip(words.hour_names(week), hours.itertuples(), strict=True):
        lines = [name, f"Required: {hour.ambulances}", f"On duty: {hour.on_duty}"]
        if pd.notna(hour.ambulances_stationary):
            lines.append(f"By the steady-state formulas: {hour.ambulances_stationary:.0f}")
        if hour.shortfall:
            lines.append(f"Short by {hour.shortfall}: {hour.cause}")
        tips.append("\n".join(lines))
    series = [
        Series("On duty", "band", "fill", hours.on_duty),
        Series(
            "Short", "band", "alert", hours.ambulances.where(hours.shortfall > 0), hours.on_duty
        ),
        Series("Required", "steps", "ink", hours.ambulances),
    ]
    return chart("Ambulances", series, day_ticks(week), tips)

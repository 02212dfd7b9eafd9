"""``compare.html``: scenarios side by side, and the curve of cost against service."""

from collections.abc import Sequence

import numpy as np

from planner.domain.timeline import Week
from planner.present import words
from planner.present.report.charts import Chart, Series, Tick, chart, placed, round_levels
from planner.present.report.rendering import render
from planner.results.comparison import ComparisonFigures, CurvePoint
from planner.wording import figure, money, percent, whole

_COLUMNS = 200  # of the curve's axis: fine enough to place a plan to a tenth of a point


def comparison_page(figures: ComparisonFigures) -> bytes:
    reached = [point for point in figures.curve if point.status != "short"]
    has_chart = len({point.expected_los for point in reached}) > 1
    return render(
        "compare.html",
        figures.currency,
        dates=words.dates_of(Week(figures.week.first_day)),
        pools=[],
        notices=figures.notices,
        figures=figures,
        base=figures.scenarios[0],
        classes=list(dict.fromkeys(name for each in figures.scenarios for name in each.priorities)),
        curve=_curve(reached, figures.currency) if has_chart else None,
        whole=whole,
    )


def _curve(points: Sequence[CurvePoint], currency: str) -> Chart:
    points = sorted(points, key=lambda point: point.expected_los)
    service, costs = np.array([(100 * point.expected_los, point.cost) for point in points]).T
    levels = round_levels(service[0], service[-1], least_step=1)
    step = levels[1] - levels[0]
    # Each label is centred on its level, so the axis runs half a step beyond the outer ones.
    width = step * len(levels)
    axis = levels[0] - step / 2 + (np.arange(_COLUMNS) + 0.5) * width / _COLUMNS
    columns = np.abs(axis[:, None] - service).argmin(axis=0)
    dots = np.full(_COLUMNS, np.nan)
    dots[columns] = costs
    line = np.interp(np.arange(_COLUMNS), columns, costs, left=np.nan, right=np.nan)
    tips = [
        f"{percent(point.expected_los)} in time\n{money(point.cost, currency)} a week"
        for point in (points[np.abs(service - at).argmin()] for at in axis)
    ]
    return chart(
        words.priced("Cost a week", currency) + ", by the share of calls in time",
        [Series("", "line", "main", line), Series("A real plan", "dots", "main large", dots)],
        [Tick(*placed(n, 1, len(levels)), f"{figure(level)}%") for n, level in enumerate(levels)],
        tips,
        from_zero=False,
    )

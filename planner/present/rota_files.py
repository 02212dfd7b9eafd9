"""A rota in a few lines for a manager, and as files: its table, its figures and a page to print."""

from planner.present.notices import notice_lines
from planner.present.report.rendering import render
from planner.present.text import csv_bytes, json_bytes, marked
from planner.results.rota import RotaResult, RotationFigures
from planner.rota.file import DAY_COLUMNS, duty_text, rota_table
from planner.settings import WHOLE_FLEET
from planner.wording import counted

_NOON = 12 * 60


def rota_summary(result: RotaResult) -> str:
    figures = result.figures
    lines = [_headline(result), "A line is one ambulance's crew for a week.", ""]
    for each in figures.rotations:
        lines.append(
            f"{_title(each)}: {counted(each.lines, 'line')}, {each.average_hours:.1f} hours a "
            f"week, {each.free_weekends} of {counted(each.lines, 'weekend')} free"
        )
    if figures.relief_lines:
        lines.append(f"Relief: {counted(figures.relief_lines, 'line')}")
    return "\n".join(lines + notice_lines(figures.notices))


def rota_files(result: RotaResult) -> dict[str, bytes]:
    """Return the content of each file by its name."""
    files = {
        "rota.csv": csv_bytes(rota_table(result.rota)),
        "rota.json": json_bytes(result.figures.as_json()),
        "rota.html": render(
            "rota.html",
            "",
            dates=_headline(result),
            pools=[],
            figures=result.figures,
            rotations=result.rota.rotations,
            days=DAY_COLUMNS,
            duty_text=duty_text,
            title_of=_title,
            noon=_NOON,
        ),
    }
    return marked(files, result.byte_order_mark)


def _headline(result: RotaResult) -> str:
    shifts, lines = counted(result.figures.shifts, "shift"), counted(result.figures.lines, "line")
    fewest = ", the fewest that the rules allow" if result.is_fewest else ""
    return f"The week's {shifts} take {lines}{fewest}."


def _title(rotation: RotationFigures) -> str:
    """Return ``Rotation 2``, with its pool and station if it has its own."""
    place = [name for name in (rotation.pool, rotation.station) if name not in ("", WHOLE_FLEET)]
    return ", ".join([f"Rotation {rotation.name}", *place])

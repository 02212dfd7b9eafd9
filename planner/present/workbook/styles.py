"""The workbook's cell styles. The wall's colours are light enough to print and to write on."""

from collections.abc import Iterator

from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

_INK, _SOFT, _NAVY, _ALERT = "17263A", "55657A", "143A66", "9C3F00"
_RULE, _FIRM = Side("thin", "D5DCE5"), Side("thin", "55657A")
_FIGURES = {
    "Whole": "#,##0",
    "Decimal": "#,##0.00",
    "Money": "#,##0.00",
    "Share": "0.0%",
}
_WALL = {
    "morning": "E4EFFA",
    "afternoon": "C5DCF3",
    "night": "C9C8E4",
    "open": "FBC68C",
    "carried": "EEF0F3",
    "leave": "DCEBD5",
    "free": None,
}
DATE_FORMATS = {"Time": "ddd d mmm yyyy hh:mm", "Day": "ddd d mmm yyyy", "Heading day": "ddd d mmm"}


def named_styles() -> Iterator[NamedStyle]:
    yield _style("Sheet title", font=_font(15, _NAVY, bold=True), border=Border(), wraps=False)
    yield _style("Sheet note", font=_font(9, _SOFT), border=Border())
    heading = {"font": _font(10, "FFFFFF", bold=True), "fill": _NAVY, "upright": "center"}
    yield _style("Heading", **heading)
    yield _style("Heading of figures", across="right", **heading)
    yield _style("Heading day", DATE_FORMATS["Heading day"], across="center", **heading)
    yield _style("Text")
    yield _style("Time", DATE_FORMATS["Time"])
    yield _style("Day", DATE_FORMATS["Day"])
    yield _style("Short", "#,##0", _font(10, _ALERT, bold=True), fill="FBC68C", across="right")
    total = {"font": _font(bold=True), "border": Border(top=_FIRM, bottom=_FIRM), "fill": "EEF0F3"}
    yield _style("Total Text", **total)
    for name, number_format in _FIGURES.items():
        yield _style(name, number_format, across="right")
        yield _style(f"Total {name}", number_format, across="right", **total)

    # A firm rule opens each unit or person; any further rows of theirs go on without one.
    for suffix, top in (("", _FIRM), (" again", None)):
        border = Border(left=_RULE, right=_RULE, top=top)
        named = _font(bold=True) if top else _font(10, _SOFT)
        yield _style(f"Wall name{suffix}", font=named, border=border)
        yield _style(f"Wall group{suffix}", font=_font(10, _SOFT), border=border)
        yield _style(f"Wall hours{suffix}", border=border, across="right")
        for look, fill in _WALL.items():
            font = _font(10, _SOFT if look == "carried" else _INK, bold=look == "open")
            yield _style(f"Wall {look}{suffix}", "General", font, border, fill, across="center")


def _font(size: int = 10, colour: str = _INK, *, bold: bool = False) -> Font:
    return Font(name="Arial", size=size, color=f"FF{colour}", bold=bold)


def _style(
    name: str,
    number_format: str = "General",
    font: Font | None = None,
    border: Border | None = None,
    fill: str | None = None,
    across: str = "left",
    upright: str = "top",
    wraps: bool = True,
) -> NamedStyle:
    return NamedStyle(
        name,
        font=font or _font(),
        fill=PatternFill("solid", f"FF{fill}") if fill else PatternFill(),
        border=border or Border(bottom=_RULE),
        alignment=Alignment(across, upright, wrap_text=wraps, indent=int(across == "right")),
        number_format=number_format,
    )

"""Keeps text from being run as a formula when a spreadsheet opens a CSV file."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def protected(text: str) -> str:
    """Put an apostrophe before text that looks like a formula, even behind apostrophes."""
    return "'" + text if _looks_like_formula(text) else text


def as_written(cell: str) -> str:
    """Undo `protected`."""
    return cell[1:] if cell.startswith("'") and _looks_like_formula(cell) else cell


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("'").startswith(_FORMULA_STARTS)

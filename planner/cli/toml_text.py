"""Writes the lines of a settings file."""

import textwrap
from typing import Any

from planner.wording import toml_value


def comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def line(key: str, value: Any, example: Any = None) -> str:
    """Write a setting; without a value, write the example as a comment."""
    return f"# {key} = {toml_value(example)}" if value is None else f"{key} = {toml_value(value)}"

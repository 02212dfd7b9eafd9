"""Reads the settings file, and turns what is wrong with it into plain words."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from planner.errors import InputError, are_opposites, suggestion
from planner.settings.fields import Section, as_list
from planner.settings.whole import Settings

_REMEDIES = {
    "float_type": "write a number, without quotes or a unit",
    "int_type": "write a whole number, without quotes",
    "bool_type": "write true or false, without quotes",
    "string_type": "write text in quotes",
    "tuple_type": "write a list in square brackets; a repeatable section is headed [[like.this]]",
    "model_type": "this is a section, headed [like.this], with keys under it",
    "dict_type": 'write it as { "Column" = ["value", "value"] }',
    "too_short": "the list is too short",
    "too_long": "the list is too long",
    "string_too_short": "it cannot be empty",
}
_LONGEST_QUOTE = 60  # characters of a wrong value: enough to find it, and the reason stays in view
# Such a key looks most like "minutes", which is the length of a job.
_NAMES_A_DEADLINE = re.compile("respon|wait|arriv|scene|reach|deadline|threshold|limit|target|los_")


def load_settings(path: str | Path | None = None) -> Settings:
    """Read a settings file.

    Parameters
    ----------
    path
        A TOML file. With none, the defaults are returned. Files that it names are looked for
        beside it.

    Returns
    -------
    Settings
        The validated, frozen settings.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown or has an impossible value.

    Examples
    --------
    >>> load_settings().service.within_minutes
    5
    """
    if path is None:
        return Settings()
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path given to --config.") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
        values = tomllib.loads("\n".join(text.splitlines()))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: {error}. Each setting is a line such as target = 0.90 or rule = "los": '
            "text in straight quotes, a point in numbers, and each key and [section] once."
        ) from None
    return _validated(values, str(path), Path(path).parent)


def settings_from(values: Mapping[str, Any], source: str = "settings") -> Settings:
    """Build settings from nested dictionaries laid out as the file is.

    Parameters
    ----------
    values
        The sections and their keys.
    source
        What an error message calls them.

    Returns
    -------
    Settings
        The validated, frozen settings.

    Raises
    ------
    InputError
        If a key is unknown or has an impossible value.

    Examples
    --------
    >>> settings_from({"service": {"target": 0.95}}).service.target
    0.95
    """
    return _validated(values, source, Path())


def _validated(values: Mapping[str, Any], source: str, folder: Path) -> Settings:
    try:
        return Settings.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        found = error.errors()
        if found[0]["type"] == "scenario":
            scenario = found[0]["ctx"]
            source, found = f'{source}, scenario "{scenario["name"]}"', scenario["error"].errors()
        # A list whose only item is wrong is also reported as too short, which would mislead.
        causes = [item for item in found if item["type"] != "too_short"] or found
        raise InputError("\n".join(f"{source}: {_explain(item)}" for item in causes)) from None


def _explain(problem: Mapping[str, Any]) -> str:
    place, kind, given = problem["loc"], problem["type"], problem["input"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    if kind == "extra_forbidden":
        return f"{key} is not a setting.{_nearest_key(place)}"
    if kind == "missing":
        return f"{key} is missing; add it."
    if key == "format_version":
        return f"format_version = {given} is unknown to this planner; install a newer release."
    remedy = _REMEDIES.get(kind) or problem["msg"].removeprefix("Value error, ")
    remedy = remedy.replace("Input should", "it must")
    remedy += "" if remedy.endswith((".", "?")) else "."
    if kind == "literal_error":
        remedy += suggestion(str(given), problem["ctx"]["expected"].split("'")[1::2])
    written = json.dumps(given, default=str, ensure_ascii=False)
    if not any(isinstance(item, dict) for item in as_list(given)):  # sections are not quoted
        key += f" = {written[:_LONGEST_QUOTE]}{'...' if written[_LONGEST_QUOTE:] else ''}"
    return f"{key}: {remedy}" if key else remedy


def _nearest_key(place: tuple[str | int, ...]) -> str:
    *section, name = (part for part in place if isinstance(part, str))
    keys = list(_keys(Settings, ()))
    here = [key[-1] for key in keys if list(key[:-1]) == section]
    home = min((key[:-1] for key in keys if key[-1] == name), key=len, default=None)
    if home and section == ["scenario"]:
        return f" In a scenario, write {home[0]} = {{ {name} = ... }}."
    if home is not None:
        where = f"under [{'.'.join(home)}]" if home else "at the top, above the first [section]"
        return f" It belongs {where}."
    if "minutes" in here and _NAMES_A_DEADLINE.search(name.casefold()):
        return (
            ' Did you mean "within_minutes"? That is the time allowed: until dispatch, or with '
            'measure = "response", until an ambulance is at the scene.'
        )
    alike = [key for key in here if not are_opposites(name, key)]
    longer = [key for key in alike if len(name) > 3 and name.casefold() in key]
    hint = suggestion(name, alike) or (f' Did you mean "{longer[0]}"?' if longer else "")
    return hint or f" The keys here are: {', '.join(here)}."


def _keys(annotation: Any, prefix: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Yield the path of every key under a type."""
    for inner in get_args(annotation):
        yield from _keys(inner, prefix)
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, Section)
    ):
        for name, field in annotation.model_fields.items():
            yield (*prefix, name)
            yield from _keys(field.annotation, (*prefix, name))

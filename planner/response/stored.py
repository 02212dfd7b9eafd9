"""A response model as JSON. It holds only totals and fitted values, and no call's own place."""

from typing import Any

from pydantic import TypeAdapter

from planner.response.model import ResponseModel

_MODEL = TypeAdapter(ResponseModel)


def to_json(model: ResponseModel) -> dict[str, Any]:
    """Return the model as plain lists and dictionaries."""
    return dict(_MODEL.dump_python(model, mode="json"))


def from_json(stored: dict[str, Any]) -> ResponseModel:
    """Return the model that `to_json` wrote. A damaged one raises pydantic's ValidationError."""
    return _MODEL.validate_python(stored)

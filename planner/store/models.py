"""``response.json``: each pool's fitted model, kept beside the forecast that it goes with."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_json

from planner.domain.notice import Severity, of_severity, stored_notice
from planner.errors import InputError
from planner.fitting.fitted import FittedModel
from planner.results.notices import notice_as_json, notice_from_json
from planner.wording.notices import all_worded, worded

MODELS_FILE = "response.json"

MODEL_FORMAT = TypeAdapter(FittedModel)


def models_file(fitted: Mapping[str, FittedModel]) -> dict[str, bytes]:
    """Return the file by its name, or nothing if no pool has anything to keep."""
    pools = {
        pool: _as_stored(its)
        for pool, its in fitted.items()
        if its.response or its.calibrations or its.log_notices or its.unit_hours_seen is not None
    }
    return {MODELS_FILE: to_json(pools, inf_nan_mode="null") + b"\n"} if pools else {}


def read_models(folder: Path) -> dict[str, FittedModel]:
    """Read a folder's file, if it has one."""
    path = folder / MODELS_FILE
    try:
        return models_from(path.read_bytes()) if path.is_file() else {}
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged. Remove it, and plan from the call log.") from None


def models_from(content: bytes) -> dict[str, FittedModel]:
    """Read the content of a file that is just as the planner wrote it."""
    return {pool: _from_stored(stored) for pool, stored in json.loads(content).items()}


def _as_stored(model: FittedModel) -> dict[str, Any]:
    """Return a model under the released keys. Those that held sentences still do."""
    dumped = MODEL_FORMAT.dump_python(model, exclude={"unpromised"})
    if response := model.response:
        doubts = of_severity(response.notices, Severity.DOUBT)
        dumped["response"] |= {
            "method": [worded(each) for each in response.method],
            "warnings": all_worded(each for each in response.notices if each not in doubts),
            "doubts": all_worded(doubts),
            "method_notices": [notice_as_json(each) for each in response.method],
            "log_notices": [notice_as_json(each) for each in response.log_notices],
            "table_notices": [notice_as_json(each) for each in response.table_notices],
        }
    for each in dumped["calibrations"]:
        each["mean_stretch"] = each["stretch"]
        if each["full_stretch"] is None:
            del each["full_stretch"]
    return {
        "fitted": dumped["response"],
        "seen": dumped["calibrations"],
        "unit_hours_seen": model.unit_hours_seen,
        "log_doubts": all_worded(model.log_notices),
        "log_notices": [notice_as_json(each) for each in model.log_notices],
    }


def _from_stored(stored: Mapping[str, Any]) -> FittedModel:
    """Read one pool. An earlier release stored only sentences; `ResponseModel` reads its own."""
    response = stored["fitted"]
    if "log_notices" not in stored:
        notices = [stored_notice(text, Severity.DOUBT) for text in stored.get("log_doubts", [])]
    else:
        notices = [notice_from_json(each) for each in stored["log_notices"]]
        if response:
            del response["warnings"]
            response["method"] = response.pop("method_notices")
            for key in ("method", "log_notices", "table_notices"):
                response[key] = [notice_from_json(each) for each in response[key]]
    return MODEL_FORMAT.validate_python(
        {
            "response": response,
            "calibrations": stored["seen"],
            "unit_hours_seen": stored["unit_hours_seen"],
            "log_notices": notices,
        }
    )

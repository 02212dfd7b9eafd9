"""Notices as they are stored in JSON.

Each is stored with its sentence. A later release may drop a code or change its values, and an
earlier one does not know it, so the sentence is what any release can fall back on.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from jinja2 import TemplateError
from pydantic import PlainSerializer, PlainValidator

from planner.domain.notice import Notice, Severity, ranked, stored_notice
from planner.wording.notices import worded


def notice_as_json(notice: Notice) -> dict[str, Any]:
    """Return a notice's fields, and its sentence as ``text``."""
    return {
        "code": notice.code,
        "severity": notice.severity.value,
        "values": dict(notice.values),
        "pools": list(notice.pools),
        "text": worded(notice),
    }


def notice_from_json(stored: Mapping[str, Any]) -> Notice:
    """Return a stored notice, or its stored sentence if this release cannot word it."""
    is_known = stored["severity"] in set(Severity)
    severity = Severity(stored["severity"]) if is_known else Severity.CAUTION
    try:
        notice = Notice(stored["code"], severity, stored["values"], tuple(stored["pools"]))
        worded(notice)
    except (LookupError, TemplateError, TypeError, ValueError):
        return stored_notice(stored["text"], severity)
    return notice


def _read(notices: Iterable[Notice | Mapping[str, Any]]) -> tuple[Notice, ...]:
    return ranked(notice_from_json(each) if isinstance(each, Mapping) else each for each in notices)


def _written(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    return [notice_as_json(notice) for notice in notices]


Notices = Annotated[tuple[Notice, ...], PlainValidator(_read), PlainSerializer(_written)]

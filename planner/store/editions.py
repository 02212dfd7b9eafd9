"""Reads ``crew_state.json``, which says what edition of its crews a folder holds."""

import datetime as dt
import json
import os
from contextlib import suppress
from pathlib import Path

import pandas as pd

from planner.crew.inputs.memory import STATE_VERSION, Edition, Postings, digest
from planner.crew.inputs.seats import Seat
from planner.errors import InputError
from planner.journal import keeper_of, reading
from planner.settings.crew import name_key
from planner.store.earlier import kept_editions

STATE_FILE = "crew_state.json"


def read_edition(folder: Path) -> Edition | None:
    """Return a folder's edition, or None if it has had no crews."""
    path = folder / STATE_FILE
    if not path.is_file():
        return None
    try:
        state = json.loads(path.read_bytes())
        if state["format_version"] != STATE_VERSION:
            raise InputError(f"{path} was written by a newer planner; install that release.")
        events = {}
        for event in state["events"]:
            start, end = pd.Timestamp(event["start"]), pd.Timestamp(event["end"])
            key = name_key(event["person"]), start.date(), int(event["number"])
            events[key] = Seat("", "", start, end, "", event["person"])
        postings = Postings(
            {name: str(station) for name, station in state.get("stations", {}).items()},
            {name: int(line) for name, line in state.get("lines", {}).items()},
            dt.date.fromisoformat(state.get("lines_from", state["week"])),
        )
        return Edition(
            first_day=dt.date.fromisoformat(state["week"]),
            revision=int(state["revision"]),
            events=events,
            days=int(state.get("days", 7)),
            origin=str(state.get("origin") or digest(events.values())),
            content=str(state.get("content", "")),
            follows=str(state.get("follows", "")),
            postings=postings,
            changes_from=pd.Timestamp(state["changes_from"]) if state.get("changes_from") else None,
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Restore it from a copy, or delete it.") from None


def editions_beside(folder: Path, since: dt.date, also: Path | None = None) -> dict[Path, Edition]:
    """Return the editions that last until ``since``, other than the folder's own.

    They are looked for in its neighbours, in ``also``, and among the earlier ones that it keeps. An
    earlier edition has the neighbours of the folder that keeps it, and that folder too.
    """
    found, own, home = {}, folder.resolve(), keeper_of(folder)
    parent = home.resolve().parent if home.name in ("", "..") else home.parent
    others: list[Path] = []
    with suppress(OSError):
        others = sorted(filter(os.path.isdir, parent.iterdir()))
    for other in (*others, *filter(None, [also]), *kept_editions(home)):
        # A neighbour that cannot be read is not ours to complain of.
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError), reading(other):
            state = json.loads((other / STATE_FILE).read_bytes())
            days_since = (since - dt.date.fromisoformat(state["week"])).days
            is_wanted = days_since < state.get("days", 7) and other.resolve() != own
            if is_wanted and (edition := read_edition(other)):
                found[other] = edition
    return found

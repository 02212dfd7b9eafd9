"""Earlier editions: whole copies of a folder, kept in it when its crews or rota are replaced.

Each is a subfolder such as ``earlier/2027-01-04_3``: the first day of its crews, or ``rota``, and a
number that rises through the folder. Nobody tells the planner which edition went out to the staff,
so the bound is for each week, and trial runs of one week never push out another. A run names the
editions that it removes, and those that the next may remove.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planner.domain.notice import Notice, caution, note
from planner.journal import EARLIER, INDEX, checksum, content_of, listed_files

_MOST_OF_A_WEEK = 10  # a first issue, a revision a day, and a slip or two
_MOST_WEEKS = 26  # half a year of weeks planned into one folder

_CREWS = ("crew.csv", "crew_history.csv", "crew_following.csv")
_ROTA, _STATE = "rota.csv", "crew_state.json"
_AS_KEPT = ".planner-kept.json"  # an edition's files, with their checksums when it was kept
_NAME = re.compile(r"(\d{4}-\d\d-\d\d|crews|rota)_(\d+)")


@dataclass(frozen=True)
class Keeping:
    """The files to write and to remove beside a replacement, and what to tell the user."""

    files: Mapping[str, bytes]
    gone: Sequence[str]
    notices: Sequence[Notice]


def keep_edition(folder: Path, new: Mapping[str, bytes | None]) -> Keeping:
    """Return what keeps the folder's edition, if ``new`` changes it. None stands for removal."""
    changed = [
        name
        for name in (*_CREWS, _ROTA)
        if name in new and content_of(folder / name) not in (None, new[name])
    ]
    state = _state(content_of(folder / _STATE))
    if _STATE in new and _state(new[_STATE]).get("revision", 0) < state.get("revision", 0):
        changed.append(_STATE)  # the same crews, but the calendars that went out would be forgotten
    if not changed:
        return Keeping({}, (), ())
    present = {name: content_of(folder / name) for name in {*listed_files(folder), *new, INDEX}}
    files = {name: content for name, content in sorted(present.items()) if content is not None}
    marks = {name: checksum(content) for name, content in files.items()}
    week = "rota" if changed == [_ROTA] else str(state.get("week"))
    week = week if _NAME.fullmatch(f"{week}_1") else "crews"
    kept = kept_editions(folder)
    for each in kept:
        if listed_files(each, _AS_KEPT) == marks and len(_untouched(each)) == len(marks):
            return Keeping({}, (), [_where(folder, each)])
    number = max(map(_number, _numbered(folder)), default=0) + 1
    edition, going = folder / EARLIER / f"{week}_{number}", _next_to_go(kept, week)
    notices = [_where(folder, edition)]
    if going:
        notices.append(note("editions_removed", editions=going))
    files[_AS_KEPT] = json.dumps(marks, indent=1).encode()
    return Keeping(
        {f"{EARLIER}/{edition.name}/{name}": content for name, content in files.items()},
        [f"{EARLIER}/{old.name}/{name}" for old in going for name in (*_untouched(old), _AS_KEPT)],
        notices,
    )


def room_notices(folder: Path) -> list[Notice]:
    """Name the editions that the next run may remove, if there are any."""
    kept = kept_editions(folder)
    weeks = dict.fromkeys([*map(_week, kept), "any other"])
    if not (going := dict.fromkeys(each for week in weeks for each in _next_to_go(kept, week))):
        return []
    names = [each.name for each in going]
    return [
        caution(
            "editions_next_to_go",
            folder=folder / EARLIER,
            most=_MOST_OF_A_WEEK,
            weeks=_MOST_WEEKS,
            names=names,
        )
    ]


def kept_editions(folder: Path) -> list[Path]:
    """Return a folder's earlier editions, oldest first. One that was renamed is the user's own."""
    return sorted((each for each in _numbered(folder) if (each / _AS_KEPT).is_file()), key=_number)


def _where(folder: Path, edition: Path) -> Notice:
    return note("edition_kept", is_rota=_week(edition) == "rota", folder=folder, edition=edition)


def _next_to_go(kept: Sequence[Path], week: str) -> list[Path]:
    """Return the editions that make room for one more of a week.

    A week keeps its first edition, and loses plain drafts before those that people worked on. When
    there are too many weeks, the one that has gone longest without a new edition makes room.
    """
    if own := [each for each in kept if _week(each) == week]:
        return sorted(own[1:], key=_was_worked_on)[: max(len(own) + 1 - _MOST_OF_A_WEEK, 0)]
    recent = list(dict.fromkeys(map(_week, reversed(kept))))[: _MOST_WEEKS - 1]
    return [each for each in kept if _week(each) not in recent]


def _was_worked_on(edition: Path) -> bool:
    """Say whether an edition is a revision of a published one, or was edited by hand."""
    written, kept = listed_files(edition), listed_files(edition, _AS_KEPT)
    is_edited = any(written.get(name) != kept.get(name) for name in (*_CREWS, _ROTA))
    return is_edited or bool(_state(content_of(edition / _STATE)).get("revision"))


def _untouched(edition: Path) -> list[str]:
    """Return the files that are as they were kept. Any others are the user's, and never removed."""
    return [
        name
        for name, mark in listed_files(edition, _AS_KEPT).items()
        if (content := content_of(edition / name)) is not None and checksum(content) == mark
    ]


def _state(content: bytes | None) -> dict[str, Any]:
    """Return the week and revision of a ``crew_state.json``; nothing if it is lost or damaged."""
    try:
        state = json.loads(content or b"")
        return {"week": state["week"], "revision": int(state["revision"])}
    except (ValueError, TypeError, KeyError):
        return {}


def _numbered(folder: Path) -> list[Path]:
    return [each for each in (folder / EARLIER).glob("*") if _NAME.fullmatch(each.name)]


def _week(edition: Path) -> str:
    return edition.name.rpartition("_")[0]


def _number(edition: Path) -> int:
    return int(edition.name.rpartition("_")[2])

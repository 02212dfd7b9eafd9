"""Replaces the files of an output folder all together, or not at all.

One run at a time holds the folder's lock, to write or to read. `planner.journal` makes the
replacement itself safe against a crash.
"""

import json
import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from planner import journal
from planner.domain.notice import note
from planner.domain.run import check_stop
from planner.errors import InputError, cannot_write
from planner.journal import (
    INDEX,
    checksum,
    content_of,
    copy_name,
    keeper_of,
    listed_files,
    locked,
    reading,
)
from planner.store.earlier import keep_edition, room_notices
from planner.wording.notices import worded


def publish(
    folder: str | Path, files: Mapping[str, bytes], retire: Callable[[str], bool] = lambda _: False
) -> None:
    """Write ``files``, and remove our earlier ones whose name ``retire`` picks.

    A file that the user made or edited is first copied to the subfolder ``replaced``. If crews or a
    rota are replaced by others, the whole folder is first copied to the subfolder ``earlier``.
    """
    folder = Path(folder)
    if (keeper := keeper_of(folder)) != folder:
        raise InputError(
            f"{folder} is where an earlier edition is kept, and is not written to. Give another "
            f"folder, as in: --out {keeper}"
        )
    check_stop()  # and not again, so that a stop leaves the folder as it was
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            journal.roll_back(folder)
            ours = listed_files(folder)
            gone = [name for name in ours if name not in files and retire(name)]
            copies = {}
            for name in (*files, *gone):
                old = content_of(folder / name)
                if old is not None and old != files.get(name) and checksum(old) != ours.get(name):
                    copies[copy_name(name, old)] = old
            listed = {name: mark for name, mark in ours.items() if name not in gone}
            listed |= {name: checksum(content) for name, content in files.items()}
            index = json.dumps(listed, indent=1, sort_keys=True).encode()
            edition = keep_edition(folder, {**files, **dict.fromkeys(gone)})
            written = {**copies, **edition.files, **files, INDEX: index}
            journal.replace_all(folder, written, [*gone, *edition.gone])
    except OSError as error:
        raise cannot_write(folder, error) from None
    notices = [note("file_kept", path=folder / name) for name in copies]
    for notice in (*notices, *edition.notices, *(room_notices(folder) if edition.notices else ())):
        logging.getLogger("planner").warning(worded(notice))


def unedited_files(folder: Path) -> dict[str, bytes]:
    """Return the files that are still just as we wrote them."""
    with reading(folder):
        marks = listed_files(folder)
        files = {name: content_of(folder / name) for name in marks}
    return {
        name: content
        for name, content in files.items()
        if content is not None and checksum(content) == marks[name]
    }

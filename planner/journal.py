"""Replaces several files as one step, with a rollback journal as databases use.

1. Each new file, and a copy of each old one, is written to a staging folder and synced to disk.
2. The journal, which lists the files and the checksums of their new content, is synced too.
3. The new files are moved into place.
4. The journal is removed, which commits the change.

While a journal exists, `roll_back` puts the old files back. The caller holds the folder's lock.
"""

import hashlib
import json
import logging
import os
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from planner.errors import InputError

INDEX = ".planner-files.json"  # the files that we wrote, with their checksums
STAGE = ".planner-unfinished"  # holds "new3", and "old3" or "none3", for the journal's fourth file
_JOURNAL = "names"
_KEPT = "replaced"
EARLIER = "earlier"  # the subfolder that keeps earlier editions, which share their keeper's lock
_LOCK = ".planner-lock"
_LOCK_WAIT_SECONDS = 120  # the largest plans take a few seconds to write, even over a network

_log = logging.getLogger("planner")


def replace_all(folder: Path, files: Mapping[str, bytes], gone: Sequence[str]) -> None:
    """Write ``files`` and remove those that are ``gone``; on any failure, change nothing."""
    stage = folder / STAGE
    marks = {name: checksum(content) for name, content in files.items()} | dict.fromkeys(gone)
    parents = _subfolders(folder, marks)
    stage.mkdir(exist_ok=True)
    try:
        for number, name in enumerate(marks):
            old = content_of(folder / name)
            if old is None:
                _write(stage / f"none{number}", b"")
            else:
                _write(stage / f"old{number}", old)
                shutil.copystat(folder / name, stage / f"old{number}")
            if name in files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                _write(stage / f"new{number}", files[name])
        _write(stage / "draft", json.dumps(marks).encode())
        (stage / "draft").rename(stage / _JOURNAL)
        _sync_folders(stage, folder)
        for number, name in enumerate(files):
            os.replace(stage / f"new{number}", folder / name)
        for name in gone:
            (folder / name).unlink(missing_ok=True)
        _sync_folders(*parents, folder)
        (stage / _JOURNAL).unlink()
        _sync_folders(stage)
    finally:
        roll_back(folder)
        _remove_if_empty(parents)


def is_unfinished(folder: Path) -> bool:
    """Say whether a replacement has begun, and is neither committed nor rolled back."""
    return os.path.isfile(folder / STAGE / _JOURNAL)


def roll_back(folder: Path) -> None:
    """Undo a replacement that did not finish. A file edited since is first copied."""
    stage = folder / STAGE
    if is_unfinished(folder):
        try:
            marks = _read_journal(stage / _JOURNAL)
            if marks is None:
                _keep_unnamed_copies(folder)
            for number, (name, mark) in enumerate((marks or {}).items()):
                if is_inside(name) and not (stage / f"new{number}").exists():
                    _restore(folder, name, mark, number)
            _sync_folders(folder)
            (stage / _JOURNAL).unlink()
            _remove_if_empty(_subfolders(folder, filter(is_inside, marks or ())))
        except OSError as error:
            raise cannot_restore(folder, error) from None
    for leftover in stage.glob("*"):
        with suppress(OSError):
            leftover.chmod(stat.S_IRWXU)  # Windows removes no read-only file
    shutil.rmtree(stage, ignore_errors=True)


def cannot_restore(folder: Path, error: OSError) -> InputError:
    """Return the error for a rollback that has to wait."""
    return InputError(
        f"{error.filename2 or error.filename or folder}: cannot be written ({error.strerror}), so "
        f"an unfinished plan in {folder} cannot be undone yet. Nothing is lost. Close the file if "
        "it is open, see that it is not read-only, and run this again."
    )


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def content_of(path: Path) -> bytes | None:
    """Return a file's bytes, or None if there is no such file."""
    return path.read_bytes() if path.is_file() else None


def copy_name(name: str, content: bytes) -> str:
    """Return where a user's version of a file is kept. Different versions never share a name."""
    return f"{_KEPT}/{Path(name).stem}-{checksum(content)[:6]}{Path(name).suffix}"


def is_inside(name: str) -> bool:
    """Say whether a listed name stays within the folder."""
    return not Path(name).anchor and ".." not in Path(name).parts


def listed_files(folder: Path, index: str = INDEX) -> dict[str, str]:
    """Return the checksum of each file that an index lists; none if it is lost or damaged."""
    try:
        listed = dict(json.loads((folder / index).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    return {name: mark for name, mark in listed.items() if is_inside(name)}


def _subfolders(folder: Path, names: Iterable[str]) -> list[Path]:
    """Return the subfolders that hold some files, each before the one that holds it."""
    inner = {parent for name in names for parent in Path(name).parents[:-1]}
    return [folder / parent for parent in sorted(inner, reverse=True)]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):  # it still holds files
            folder.rmdir()


def _read_journal(path: Path) -> dict[str, str | None] | None:
    """Return each file's new checksum, or None for a damaged journal."""
    try:
        entries = json.loads(path.read_bytes())
        # Format version 1 listed the names alone.
        marks = entries if isinstance(entries, dict) else dict.fromkeys(entries)
    except (ValueError, TypeError):
        return None
    return marks if marks and all(isinstance(name, str) for name in marks) else None


def _restore(folder: Path, name: str, new_mark: str | None, number: int) -> None:
    saved, was_absent = (folder / STAGE / f"{kind}{number}" for kind in ("old", "none"))
    present = content_of(folder / name)
    if present == content_of(saved) or not (saved.exists() or was_absent.exists()):
        return  # it was never changed, or is already back
    if present is not None and checksum(present) != new_mark:
        _keep(folder, name, present)
    if saved.exists():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        saved.replace(folder / name)
    else:
        (folder / name).unlink()


def _keep_unnamed_copies(folder: Path) -> None:
    """Without the journal the old files have no names, so they can only be kept for the user."""
    _log.warning(
        "The last write to %s was cut short, and may have left files of two plans. Plan it again.",
        folder,
    )
    present = {checksum(file.read_bytes()) for file in folder.glob("*") if file.is_file()}
    for saved in sorted((folder / STAGE).glob("old*")):
        if checksum(content := saved.read_bytes()) not in present:
            _keep(folder, saved.name, content)


def _keep(folder: Path, name: str, content: bytes) -> None:
    copy = folder / copy_name(name, content)
    copy.parent.mkdir(exist_ok=True)
    _write(copy, content)
    _sync_folders(copy.parent)
    _log.warning("An unfinished plan was undone. A file that may be yours was kept as %s.", copy)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folders(*folders: Path) -> None:
    """Make renames and removals last. Windows, and some network drives, cannot open a folder."""
    for folder in folders:
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def keeper_of(folder: Path) -> Path:
    """Return the folder that keeps this one as an earlier edition, or else the folder itself."""
    whole = Path(os.path.realpath(folder))
    if whole.parent.name != EARLIER or not (whole.parent.parent / INDEX).is_file():
        return folder
    return folder.parent.parent if folder.parent.name == EARLIER else whole.parent.parent


@contextmanager
def reading(path: str | Path) -> Iterator[None]:
    """Hold a folder, or the one that a file is in, still while it is read.

    Any unfinished write is undone first. Uses may be nested. A folder that we never wrote to may be
    anyone's, and one that is read-only cannot be locked; these are read without a lock, and a write
    in the meantime is reported afterwards.
    """
    path = Path(path)
    path = Path(os.path.realpath(path)) if os.path.islink(path) else path
    folder = keeper_of(path if os.path.isdir(path) else path.parent)
    with ExitStack() as held:
        is_held = False
        # The lock's own file says too little: on Windows, filelock removes it on release.
        if any(os.path.exists(folder / name) for name in (INDEX, _LOCK, STAGE)):
            try:
                held.enter_context(locked(folder))
                is_held = True
            except OSError as error:
                if is_unfinished(folder):
                    raise cannot_restore(folder, error) from None
        if is_held:
            roll_back(folder)
            yield
            return
        before = listed_files(folder)
        yield
        if is_unfinished(folder) or listed_files(folder) != before:
            raise InputError(f"{folder} was written to while it was being read. Run this again.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    # One lock object to a path, so that a thread that holds the lock may take it again.
    lock = FileLock(folder.resolve() / _LOCK, is_singleton=True)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            # On Windows, filelock 3 takes a folder that is read-only for one that is in use.
            probe = folder / f"{_LOCK}-{os.getpid()}"
            probe.touch()
            probe.unlink(missing_ok=True)
            lock.acquire(timeout=_LOCK_WAIT_SECONDS)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run of the planner. Wait for that one to end."
        ) from None
    try:
        yield
    finally:
        lock.release()

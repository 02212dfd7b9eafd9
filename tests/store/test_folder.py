import errno
import json
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import filelock
import pytest

from planner import InputError, journal
from planner.journal import reading
from planner.store.folder import publish, unedited_files

OLD = {"a.csv": b"old a", "b.csv": b"old b", "calendars/gone.ics": b"old"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "c.csv": b"new c"}


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "notes.txt").write_text("mine")
    return tmp_path


def test_our_old_files_go_and_the_users_stay(folder):
    publish(folder, NEW, retire=lambda _: True)
    visible = {name: data for name, data in contents(folder).items() if name[0] != "."}
    assert visible == NEW | {"notes.txt": b"mine"}


def test_a_file_that_the_user_edited_is_kept_before_it_is_replaced(folder):
    (folder / "a.csv").write_text("my edit")
    publish(folder, NEW)
    assert list(contents(folder / "replaced").values()) == [b"my edit"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), PermissionError(13, "Permission denied")])
@pytest.mark.parametrize("step", range(4))
def test_a_failure_at_any_step_leaves_the_last_plan_whole(folder, monkeypatch, fault, step):
    before, real, calls = contents(folder), os.replace, iter(range(99))

    def failing(source, target):
        if next(calls) == step:
            raise fault
        real(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises((KeyboardInterrupt, InputError)):
        publish(folder, NEW, retire=lambda _: True)
    assert contents(folder) == before


def crash(folder):
    """Kill a run once it has replaced every file but the index."""
    script = f"""
import os
from planner.store.folder import publish
real = os.replace
os.replace = lambda a, b: os._exit(9) if b.name.startswith(".") else real(a, b)
publish({str(folder)!r}, {NEW!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert contents(folder)["c.csv"] == b"new c"


def read(folder):
    with reading(folder):
        return contents(folder)


def test_a_run_killed_in_mid_replacement_is_undone_by_the_next(folder):
    before = contents(folder)
    crash(folder)
    assert read(folder) == before


@pytest.mark.parametrize("name", ["a.csv", "c.csv"])
@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_file_edited_since_a_crash_is_kept(folder, name, has_checksums):
    before = contents(folder)
    crash(folder)
    if not has_checksums:
        journal = folder / ".planner-unfinished/names"
        journal.write_text(json.dumps(list(json.loads(journal.read_text()))))
    (folder / name).write_text("my edit")
    after = read(folder)
    assert b"my edit" in contents(folder / "replaced").values()
    assert {name: data for name, data in after.items() if "replaced" not in name} == before


@pytest.mark.parametrize("damage", [b"", b"\0\0\0", b"7", b"[1]", b"null"])
def test_a_damaged_journal_loses_nothing_and_is_reported(folder, damage, caplog):
    crash(folder)
    (folder / ".planner-unfinished/names").write_bytes(damage)
    assert set(OLD.values()) <= set(read(folder).values())
    assert "Plan it again" in caplog.text
    publish(folder, NEW)
    assert unedited_files(folder)["a.csv"] == b"new a"


def test_everything_is_on_disk_before_any_file_is_replaced(folder, monkeypatch):
    synced, real_sync, real_replace = set(), os.fsync, os.replace

    def replace(source, target):
        staged = {file.stat().st_ino for file in source.parent.iterdir()}
        assert staged <= synced
        real_replace(source, target)

    monkeypatch.setattr(os, "fsync", lambda fd: (synced.add(os.fstat(fd).st_ino), real_sync(fd)))
    monkeypatch.setattr(os, "replace", replace)
    publish(folder, NEW)
    assert contents(folder)["a.csv"] == b"new a"


@pytest.fixture(params=["keeps its file", "removes its file"])
def any_lock(request, folder, monkeypatch):
    """Act as filelock does on Unix, or on Windows, where it cannot remove a file that is in use."""

    class Removing(filelock.FileLock):
        def _release(self):
            Path(self.lock_file).unlink(missing_ok=True)
            super()._release()

    if request.param == "removes its file":
        monkeypatch.setattr(journal, "FileLock", Removing)
        (folder / ".planner-lock").unlink(missing_ok=True)


def test_a_reader_waits_for_a_write_and_sees_all_of_it(folder, monkeypatch):
    seen, real = [], os.replace
    reader = threading.Thread(target=lambda: seen.append(read(folder)))

    def replace(source, target):
        real(source, target)
        if target.name == "a.csv":
            reader.start()
            reader.join(0.2)  # time to do harm, were there no lock; the result holds at any speed

    monkeypatch.setattr(os, "replace", replace)
    publish(folder, NEW)
    reader.join()
    assert seen == [contents(folder)]
    assert NEW.items() <= seen[0].items()


def test_a_folder_in_use_for_too_long_is_named(folder, monkeypatch, any_lock):
    monkeypatch.setattr(journal, "_LOCK_WAIT_SECONDS", 0)
    errors = []

    def write():
        with pytest.raises(InputError) as caught:
            publish(folder, NEW)
        errors.append(str(caught.value))

    with reading(folder), reading(folder):
        writer = threading.Thread(target=write)
        writer.start()
        writer.join()
    assert "in use by another run" in errors[0]


def test_reading_leaves_no_mark_on_another_folder_but_notices_a_write(tmp_path):
    assert read(tmp_path) == contents(tmp_path) == {}
    with pytest.raises(InputError, match="while it was being read"), reading(tmp_path):
        publish(tmp_path, NEW)


@pytest.fixture(params=["refused", "taken for busy"])
def read_only(request, monkeypatch):
    """Return what makes folders read-only. filelock 3 on Windows takes that for a lock in use."""

    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    def make():
        acquire = refuse if request.param == "refused" else lambda _: None
        monkeypatch.setattr(filelock.FileLock, "_acquire", acquire)
        monkeypatch.setattr(Path, "touch", refuse)
        monkeypatch.setattr(journal, "_LOCK_WAIT_SECONDS", 0)

    return make


def test_a_read_only_folder_is_read_and_a_write_by_its_owner_is_noticed(folder, read_only):
    read_only()
    assert unedited_files(folder) == OLD
    with pytest.raises(InputError, match="while it was being read"), reading(folder):
        (folder / ".planner-files.json").write_text('{"a.csv": "another"}')


def test_a_read_only_folder_that_is_half_replaced_is_not_read(folder, read_only):
    crash(folder)
    read_only()
    with pytest.raises(InputError, match="cannot be undone yet"):
        read(folder)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT, errno.EFBIG])
@pytest.mark.parametrize("step", [0, 3, 8])
def test_a_full_disk_is_one_sentence_and_changes_nothing(folder, monkeypatch, code, step):
    before, calls = contents(folder), iter(range(99))

    def fsync(_):
        if next(calls) >= step:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError) as caught:
        publish(folder, NEW, retire=lambda _: True)
    assert str(caught.value) == (
        f"{folder}: cannot be written ({os.strerror(code)}), so nothing was changed; make room on "
        "the disk, or choose another folder."
    )
    assert contents(folder) == before


@pytest.fixture
def open_in_excel(monkeypatch):
    """Act as Windows does: an open or read-only file can be neither replaced nor removed."""
    held, real_replace, real_unlink = set(), os.replace, os.unlink

    def refuse(path, dir_fd=None):
        exists = dir_fd is not None or os.path.exists(path)
        is_read_only = exists and not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWUSR
        if Path(path).name in held or is_read_only:
            raise PermissionError(13, "Access is denied", str(path))

    def replace(source, target):
        refuse(target)
        real_replace(source, target)

    def unlink(path, *, dir_fd=None):
        refuse(path, dir_fd)
        real_unlink(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "unlink", unlink)
    return held


@pytest.mark.parametrize("name", ["b.csv", "calendars/gone.ics"])
@pytest.mark.parametrize("is_open", [True, False])
def test_on_windows_an_open_or_read_only_file_is_named(folder, open_in_excel, name, is_open):
    before, file = contents(folder), folder / name
    open_in_excel.add(file.name) if is_open else file.chmod(0o444)
    with pytest.raises(InputError, match=f"{file.name}: cannot be written.*nothing was changed"):
        publish(folder, NEW, retire=lambda _: True)
    assert contents(folder) == before
    open_in_excel.clear()
    file.chmod(0o644)
    publish(folder, NEW, retire=lambda _: True)
    assert unedited_files(folder) == NEW


def test_on_windows_recovery_waits_for_an_open_file(folder, open_in_excel):
    before = contents(folder)
    crash(folder)
    open_in_excel.add("b.csv")
    with pytest.raises(InputError, match=r"b\.csv.*cannot be undone yet"):
        read(folder)
    open_in_excel.clear()
    assert read(folder) == before

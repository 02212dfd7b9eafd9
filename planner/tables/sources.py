"""Finds the files behind paths, folders, patterns and archives."""

import bz2
import glob
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from planner.errors import InputError, suggestion
from planner.tables import limits
from planner.wording import tidy

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_SUFFIXES = {".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".parquet", ".pq"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".bz2", ".xz", ".zip"}
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_UNREADABLE = {
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"SQLite format": "a database",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_MAX_NESTING = 3


@dataclass(frozen=True)
class Source:
    """One file, on disk or inside an archive.

    Attributes
    ----------
    name
        What messages call it: its name without the folder.
    stored_bytes
        The space that it takes on disk.
    is_named
        Whether the user asked for this very file, rather than the folder or archive around it.
    """

    name: str
    open: Opener
    stored_bytes: int
    is_named: bool = True
    is_packed: bool = False
    kind: Literal["text", "xlsx", "xls", "ods", "parquet"] = "text"

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Open the file for reading in any order, which takes unpacking it into memory."""
        with reading(self.name), self.open() as stream:
            if not self.is_packed:
                yield stream
                return
            whole = io.BytesIO()
            while block := stream.read(8 * limits.MB):
                whole.write(block)
                limits.check_unpacked(
                    self.name, self.stored_bytes, whole.tell(), limits.MAX_IN_MEMORY_BYTES
                )
            whole.seek(0)
            yield whole


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a failure to read or unpack a file into a message."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise InputError(f"{name}: cannot be read ({cause}). Export or copy it again.") from None


def find_sources(paths: Sequence[str | Path]) -> list[Source]:
    """Return every file that the paths, folders and patterns stand for, each once."""
    files: dict[Path, tuple[Path, bool]] = {}
    for given in paths:
        for path in _matches(Path(given)):
            for file in _files_in(path) if path.is_dir() else [path]:
                files.setdefault(file.resolve(), (file, file == path))
    _check_number(len(files))
    return [found for file, named in files.values() for found in _unpack(_on_disk(file, named))]


def _matches(path: Path) -> list[Path]:
    with reading(str(path)):
        if path.exists():
            return [path]
        pattern = str(path.expanduser()) if path.parts[0] == "~" else str(path)
        if found := sorted(glob.glob(pattern, recursive=True)):
            return [Path(name) for name in found if not Path(name).name.startswith("~$")]
        nearby = sorted(file.name for file in path.parent.iterdir()) if path.parent.is_dir() else []
    problem = "no file matches" if glob.has_magic(str(path)) else "no such file or folder"
    raise InputError(f"{path}: {problem}.{suggestion(path.name, nearby) or ' Check the path.'}")


def _files_in(folder: Path) -> list[Path]:
    """List the tables under a folder, leaving out the planner's own output folders."""
    files = sorted(
        file
        for file in folder.rglob("*")
        if _is_table(file.relative_to(folder).as_posix())
        and file.is_file()
        and (file.parent == folder or not (file.parent / "summary.json").exists())
    )
    if not files:
        raise InputError(
            f"{folder}: the folder holds no CSV file, workbook or Parquet file. Check the path."
        )
    return files


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    return path.suffix.lower() in _SUFFIXES and not hidden


def _check_number(files: int) -> None:
    if files > limits.MAX_FILES:
        raise InputError(f"{files:,} files is over the limit of {limits.MAX_FILES:,}. Give fewer.")


def _on_disk(file: Path, is_named: bool) -> Source:
    if not file.is_file():
        raise InputError(f"{file}: not an ordinary file. Save the table to a file and give that.")
    size = file.stat().st_size
    limits.check_size(str(file), size)
    return Source(tidy(file.name), lambda: file.open("rb"), size, is_named)


def _unpack(source: Source, depth: int = 0) -> list[Source]:
    """Tell a file's kind from its first bytes, whatever it is called, and look inside archives."""
    if depth > _MAX_NESTING:
        raise InputError(f"{source.name}: archives are nested too deeply. Unpack it first.")
    with reading(source.name), source.open() as stream:
        start = stream.read(512)
    for mark, module in _COMPRESSED.items():
        if start.startswith(mark):
            opener = partial(_decompressed, source.open, module)
            return _unpack(replace(source, open=opener, is_packed=True), depth + 1)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _unzip(source, depth)
    if start.startswith(b"\xd0\xcf\x11\xe0"):  # also an xlsx file that has a password
        return [replace(source, kind="xls")]
    if start.startswith(b"PAR1"):
        return [replace(source, kind="parquet")]
    for mark, kind in _UNREADABLE.items():
        if start.startswith(mark):
            raise unreadable_kind(source.name, kind)
    if start[257:262] == b"ustar":
        raise unreadable_kind(source.name, "a tar archive")
    return [source]


def unreadable_kind(name: str, kind: str) -> InputError:
    """Return the error for a file that is not a table in a known format."""
    return InputError(f"{name}: this is {kind}, which cannot be read. Save it as CSV or xlsx.")


def _unzip(source: Source, depth: int) -> list[Source]:
    with source.seekable() as stream, zipfile.ZipFile(stream) as archive:
        members = sorted(archive.infolist(), key=lambda member: member.filename)
    names = {member.filename for member in members}
    unpacked = sum(member.file_size for member in members)
    is_xlsx = "[Content_Types].xml" in names
    if is_xlsx or {"mimetype", "content.xml"} <= names:
        limits.check_unpacked(
            source.name, source.stored_bytes, unpacked, limits.MAX_IN_MEMORY_BYTES
        )
        return [replace(source, kind="xlsx" if is_xlsx else "ods")]
    limits.check_unpacked(source.name, source.stored_bytes, unpacked)
    tables = [member for member in members if _is_table(member.filename)]
    if len(members) == 1 and not members[0].is_dir():
        tables = members  # whatever it is called
    _check_number(len(tables))
    if not tables:
        raise InputError(f"{source.name}: the archive holds no CSV file, workbook or Parquet file.")
    found = []
    for member in tables:
        inner = Source(
            f"{source.name}/{tidy(member.filename).lstrip('/')}",
            partial(_member, source, member),
            min(member.compress_size, source.stored_bytes),
            is_named=source.is_named and len(tables) == 1,
            is_packed=True,
        )
        found += _unpack(inner, depth + 1)
    return found


@contextmanager
def _decompressed(opener: Opener, module: Any) -> Iterator[IO[bytes]]:
    with opener() as packed, module.open(packed) as stream:
        yield stream


@contextmanager
def _member(source: Source, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with source.seekable() as packed, zipfile.ZipFile(packed) as archive:
        try:
            stream = archive.open(member)
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{source.name}: the archive has a password or unusual packing. Unpack it first."
            ) from None
        with stream:
            yield stream

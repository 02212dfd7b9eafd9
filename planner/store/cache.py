"""Fitted models, kept in the user's cache folder under a hash of all that they were fitted from.

That is the calls, the settings that fitting reads, the table of stations, and the planner's own
code with its libraries. So an entry is never stale, and is removed only to make room. It holds a
model, as ``response.json`` does, and no call. Whatever goes wrong with the cache is only a miss.
"""

import hashlib
import json
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from pydantic_core import to_json

from planner.calls import CallLog
from planner.fitting.fitted import FittedModel, fit_model, settings_fitted_on
from planner.journal import checksum
from planner.settings import Settings
from planner.store.models import MODEL_FORMAT

_MOST_ENTRIES = 200  # a year's backtest of a few pools
_MOST_BYTES = 50_000_000  # a city's model takes a few hundred kB
_SUFFIX = ".model"


def cached_model(log: CallLog, settings: Settings, pool: str, *, explain: bool) -> FittedModel:
    """Return `fit_model`'s model, from the cache if it is there."""
    own = settings.for_pool(pool)
    try:
        entry = _cache_folder() / (_key(log, own, pool, explain) + _SUFFIX)
    except (OSError, RuntimeError):  # there is no home folder, or fitting will refuse the table
        return fit_model(log, settings, pool, explain=explain)
    with suppress(OSError, ValueError):
        return _read(entry, own.fleet.stations)
    fitted = fit_model(log, settings, pool, explain=explain)
    content = to_json(MODEL_FORMAT.dump_python(fitted), inf_nan_mode="constants")
    with suppress(OSError):
        _write(entry, _seal(entry, content, own.fleet.stations) + b"\n" + content)
        _make_room(entry.parent)
    return MODEL_FORMAT.validate_python(json.loads(content))  # just as a hit would give it


def _cache_folder() -> Path:
    """Follow the XDG Base Directory Specification, or else the system's own custom."""
    named = os.environ.get("XDG_CACHE_HOME", "")
    if os.path.isabs(named):
        home = Path(named)
    elif sys.platform == "win32":
        home = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    else:
        home = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return home / "ambulance-planner"


def _key(log: CallLog, own: Settings, pool: str, explain: bool) -> str:
    jobs, stations = log.jobs, own.fleet.stations
    categories = [jobs[name].cat.categories.tolist() for name in jobs.select_dtypes("category")]
    parts = (
        _code_checksum(),
        checksum(pd.util.hash_pandas_object(jobs, index=False).to_numpy().tobytes()),
        (jobs.dtypes.astype(str).to_dict(), categories, log.is_counts, log.plane),
        [(each.code, each.values) for each in log.doubts],
        (pool, explain, settings_fitted_on(own)),
        checksum(stations.read_bytes()) if stations else None,
    )
    return checksum(repr(parts).encode())


@cache
def _code_checksum() -> str:
    """Return that of the planner's source, since two commits may share a version number."""
    versions = sys.version, np.__version__, pd.__version__, scipy.__version__
    digest, sources = hashlib.sha256(repr(versions).encode()), Path(__file__).parents[1]
    for path in sorted(sources.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _seal(entry: Path, content: bytes, stations: Path | None) -> bytes:
    """Return an entry's first line, which shows that the rest is whole and is this entry's.

    A notice may name the table of stations. Such a model does not serve for a copy of the table
    under another name.
    """
    is_named = stations and to_json(stations.name)[1:-1] in content
    return checksum(repr((entry.name, stations if is_named else None)).encode() + content).encode()


def _read(entry: Path, stations: Path | None) -> FittedModel:
    seal, _, content = entry.read_bytes().partition(b"\n")
    if seal != _seal(entry, content, stations):
        raise ValueError(f"{entry} is damaged")
    with suppress(OSError):
        os.utime(entry)  # what was used last is removed last
    return MODEL_FORMAT.validate_python(json.loads(content))


def _write(entry: Path, content: bytes) -> None:
    """Put an entry in place at once, readable only by the user. Runs may share the folder."""
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(_SUFFIX, dir=entry.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        os.replace(draft, entry)
    finally:
        Path(draft).unlink(missing_ok=True)


def _make_room(folder: Path) -> None:
    entries = {path: path.stat() for path in folder.glob(f"*{_SUFFIX}")}
    newest_first, size = sorted(entries, key=lambda path: -entries[path].st_mtime_ns), 0
    for number, path in enumerate(newest_first):
        size += entries[path].st_size
        if number >= _MOST_ENTRIES or size > _MOST_BYTES:
            path.unlink(missing_ok=True)

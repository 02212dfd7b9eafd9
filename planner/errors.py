"""The one error that users are meant to see."""

import errno
import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a quota, a limit on one file
_NEGATIONS = ("un", "non", "not", "in", "dis")
_STEM_LETTERS = 4  # enough to know "availability" in "unavailable"
_ANTONYMS = (
    ("min", "max"),
    ("minimum", "max"),
    ("min", "maximum"),
    ("on", "off"),
    ("start", "end"),
)


class InputError(ValueError):
    """Bad input or settings. The message names the file, row or key, the cause and the remedy."""

    def __reduce__(self) -> tuple[object, ...]:
        """Cross to another process as it is: a subclass's ``__init__`` would word it again."""
        return type(self).__new__, (type(self), *self.args), vars(self)


def cannot_write(folder: Path, error: OSError) -> InputError:
    """Return the error for a write to ``folder`` that failed and was undone."""
    named = Path(error.filename2 or error.filename or folder)
    is_hidden = any(part.startswith(".planner") for part in named.parts)
    remedy = "close it if it is open in Excel or another program, see that it is not read-only"
    if error.errno in _NO_ROOM:
        remedy = "make room on the disk"
    return InputError(
        f"{folder if is_hidden else named}: cannot be written ({error.strerror or error}), so "
        f"nothing was changed; {remedy}, or choose another folder."
    )


def suggestion(given: str, allowed: Iterable[str]) -> str:
    """Return `` Did you mean "x"?`` for the nearest allowed word, or nothing if none is near."""
    word = nearest_word(given, allowed)
    return "" if word is None else f' Did you mean "{word}"?'


def nearest_word(given: str, allowed: Iterable[str]) -> str | None:
    """Return the allowed word that ``given`` may be a slip for, which is never its opposite."""
    spellings = {word.casefold(): word for word in allowed if not are_opposites(given, word)}
    nearest = get_close_matches(given.casefold(), spellings, n=1, cutoff=0.6)
    return spellings[nearest[0]] if nearest else None


def are_opposites(first: str, second: str) -> bool:
    """Say whether two names mean the reverse of each other, however alike they look.

    Examples are ``available`` and ``unavailable``, or ``min_hours`` and ``max_hours``.
    """
    one, other = (set(re.findall("[a-z]+", name.casefold())) for name in (first, second))
    return _is_reversed(one, other) or _is_reversed(other, one)


def _is_reversed(words: set[str], others: set[str]) -> bool:
    only, only_other = words - others, others - words
    is_negated = any(
        other.startswith(prefix + word[:_STEM_LETTERS])
        for word in only
        for other in only_other
        for prefix in _NEGATIONS
        if len(word) >= _STEM_LETTERS
    )
    has_antonym = any(a in only and b in only_other for a, b in _ANTONYMS)
    return is_negated or has_antonym or (bool(only_other & {"no", "non", "not"}) and not only)


def unknown_job_length(pool: str) -> InputError:
    """Return the error that asks for T_S."""
    whose = "" if pool == "all" else f' for pool "{pool}"'
    return InputError(
        f"The length of a job (T_S) is unknown{whose}: the input has no dispatch and "
        "clear times. Set service.minutes, the mean minutes from dispatch to clear. In "
        "planner.toml, for example:\n\n[service]\nminutes = 60"
    )

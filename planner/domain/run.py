"""How long work reports its progress to a program, and how that program stops it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Self, TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 3.0  # between lines of the log, so that a quick job says nothing
_POLL_SECONDS = 0.1  # between looks at whether to stop, while another thread works


class Stopped(Exception):
    """The work was given up because its `Run` asked for that. No folder has been changed."""


@dataclass(frozen=True)
class Run:
    """Watches the work that is done inside a ``with`` block. Results never depend on it.

    Like `decimal.localcontext`, it holds for the thread that entered it. Both functions are called
    in that thread and often, so they must be quick.

    Attributes
    ----------
    progress
        Called with the name of a step, how much of it is done, and its total or None. Steps may lie
        within each other, and may end before their total. Without it, progress goes to the
        ``planner`` logger.
    stop
        Once it returns true, the work raises `Stopped` within a second or two. The worker
        processes end too, and all threads share those: run one stoppable job at a time.

    Examples
    --------
    >>> with Run(progress=print):
    ...     Progress("Weeks checked", 52).update(12)
    Weeks checked 12 52
    """

    progress: Callable[[str, int, int | None], object] | None = None
    stop: Callable[[], bool] | None = None

    def __enter__(self) -> Self:
        _entered.set((*_entered.get(), self))
        return self

    def __exit__(self, *error: object) -> None:
        _entered.set(_entered.get()[:-1])


_entered: ContextVar[tuple[Run, ...]] = ContextVar("runs", default=())  # the innermost is last


def can_stop() -> bool:
    """Say whether anyone could ask for a stop, for work in which asking has a price."""
    return any(run.stop for run in _entered.get())


def check_stop() -> None:
    """Raise `Stopped` if a `Run` asks for it. A loop that can take a second calls this."""
    for run in _entered.get():
        if run.stop and run.stop():
            raise Stopped("The work was stopped, and nothing was changed.")


def wait_for(pending: Future[T]) -> T:
    """Return the result of work in another thread, or raise `Stopped` while waiting for it."""
    while not wait([pending], _POLL_SECONDS).done:
        check_stop()
    return pending.result()


class Progress:
    """Reports how far one step has come. ``step`` says what is counted, as in "Weeks checked"."""

    def __init__(self, step: str, total: int | None = None) -> None:
        self._step, self._total = step, total
        self._logged_at = time.monotonic()

    def update(self, done: int) -> None:
        """Report how much is done so far, and raise `Stopped` if the work is to end."""
        listeners = [run.progress for run in _entered.get() if run.progress]
        if listeners:
            listeners[-1](self._step, done, self._total)
        elif time.monotonic() - self._logged_at >= _QUIET_SECONDS:
            of_total = "" if self._total is None else f" of {self._total:,}"
            logging.getLogger("planner").info("%s: %s%s", self._step, f"{done:,}", of_total)
            self._logged_at = time.monotonic()
        check_stop()

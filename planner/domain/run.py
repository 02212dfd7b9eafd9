"""Progress on long jobs. It goes to the ``planner`` logger, which the command line shows."""

import logging
import time

_QUIET_SECONDS = 3.0


class Progress:
    """Reports how far a job has come, at most every few seconds; a quick job says nothing."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._last = time.monotonic()

    def update(self, state: str) -> None:
        """Say where the job stands, such as ``"12 of 52 weeks"``."""
        if time.monotonic() - self._last >= _QUIET_SECONDS:
            logging.getLogger("planner").info("%s: %s", self._label, state)
            self._last = time.monotonic()

"""Arguments in, messages out. Each command's work is loaded only when it runs, to start quickly."""

import argparse
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from planner.cli.arguments import build_parser
from planner.errors import InputError

_OWN_MODULES = ("init", "size")  # the other commands are a few lines each


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 2 bad input, 3 falls short."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    _prepare_process()
    try:
        if (name := arguments.command) in _OWN_MODULES:
            run = import_module(f"planner.cli.{name}").run
        else:
            run = getattr(import_module("planner.cli.commands"), name)
        if "config" in arguments:
            from planner.settings import load_settings

            status = run(arguments, load_settings(_settings_file(arguments)))
        else:
            status = run(arguments)
        sys.stdout.flush()  # here, where a full disk can still be reported
        return int(status)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        _discard_output()
        return 0
    except OSError as error:
        if error.filename:
            print(f"Error: {error.filename}: {error.strerror}. Check the path.", file=sys.stderr)
            return 2
        _discard_output()
        print(
            f"Error: the output cannot be written ({error.strerror or error}); see that the disk "
            "has room, and run this again.",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("Stopped. The last plan is as it was.", file=sys.stderr)
        return 130


def _discard_output() -> None:
    """Drop what cannot be printed, or Python tries again on exit and prints a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _settings_file(arguments: argparse.Namespace) -> Path | None:
    default = Path("planner.toml")
    return arguments.config or (default if default.is_file() else None)


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow our small arrays
    gc.set_threshold(100_000)  # the searches make many small objects, and hardly any in cycles
    with suppress(ValueError):  # outside the main thread
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # undoes a half-written plan
    log = logging.getLogger("planner")
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler(sys.stderr)]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

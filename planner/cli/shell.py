"""Paths as they must be typed, for the commands that a message tells the user to run next."""

import re
import shlex
import sys
from pathlib import PurePath


def shell_word(path: PurePath) -> str:
    """Return a path as one word of a POSIX shell or, on Windows, of Command Prompt."""
    text = str(path)
    if sys.platform != "win32":
        return shlex.quote(f"./{text}" if text.startswith("-") else text)
    text = f".\\{text}" if text.startswith("-") else text
    if re.fullmatch(r"[\w.:\\-]+", text):
        return text
    # Command Prompt knows only double quotes, and even within them it expands %NAME%.
    parts = text.split("%") if text.count("%") > 1 else [text]
    return "^%".join(f'"{part}"' if part else "" for part in parts)


def change_folder(folder: PurePath) -> str:
    """Return the command that makes a folder the current one.

    Command Prompt's ``cd`` stays on its drive and refuses a network folder. ``pushd`` does neither,
    and PowerShell knows it too.
    """
    return f"{'pushd' if sys.platform == 'win32' else 'cd'} {shell_word(folder)}"

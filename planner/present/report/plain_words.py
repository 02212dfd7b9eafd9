"""Leaves the settings' keys and the commands' flags out of a message, for readers without a manual.

The page gives each such message again in full, for whoever runs the planner.
"""

import re

from pydantic import BaseModel

from planner.settings import Settings

_SECTIONS = {
    name: type(field.default)
    for name, field in Settings.model_fields.items()
    if isinstance(field.default, BaseModel)
}
_KEYS = set(Settings.model_fields).union(*(model.model_fields for model in _SECTIONS.values()))
_TECHNICAL = re.compile(
    "|".join(
        [
            r"(?<![\w-])--[a-z]",  # a flag
            r"\[[a-z]+\]",  # a section
            r"\b[a-z_]+ = ",  # a key and its value
            rf"\b({'|'.join(_SECTIONS)})\.({'|'.join(sorted(_KEYS))})\b",
            rf"\b({'|'.join(sorted(key for key in _KEYS if '_' in key))})\b",
            r"\bplanner\.toml\b",
        ]
    )
)
_ASIDE = re.compile(r" \([^()]*\)")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Za-z\[])|\n+")


def in_plain_words(message: str) -> str:
    """Return a message without its technical asides and sentences; nothing if it opens with one.

    >>> in_plain_words("Vehicles run out (fleet.vehicles = 3). Raise it under [fleet].")
    'Vehicles run out.'
    """
    if not _TECHNICAL.search(message):
        return message
    bare = _ASIDE.sub(lambda aside: "" if _TECHNICAL.search(aside[0]) else aside[0], message)
    sentences = _SENTENCE_END.split(bare)
    if _TECHNICAL.search(sentences[0]):
        return ""
    return " ".join(sentence for sentence in sentences if not _TECHNICAL.search(sentence))

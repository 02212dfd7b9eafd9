"""Chooses rows by the values in their columns: the ``keep`` of the log, a pool or a priority."""

import fnmatch
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from planner.calls.detect.log_sample import place_of
from planner.calls.labels import value_key
from planner.domain.notice import Notice, caution
from planner.errors import InputError, nearest_word
from planner.tables.sheet import Batch, Sheet, distinct
from planner.tables.words import plain
from planner.wording import listed, quoted, tidy

UNMATCHED = -1

_REGULAR = re.compile(r"[\\|{]|^\^|\$$|\.[*+?]|[\])]\+")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_NEGATION = re.compile(r"^(non|not?\b|nao|nicht|niet|less|semi|un)")
_MAX_REMEMBERED = 2_000


def matcher(pattern: str, key: str) -> Callable[[str], bool]:
    """Return the test for one entry of a filter: a value, a wildcard or a regular expression."""
    exact, pattern = value_key(pattern), pattern.strip()
    search = None
    if _REGULAR.search(pattern):
        try:
            compiled = re.compile(pattern, re.IGNORECASE)
        except re.error as error:
            raise InputError(
                f"{key}: {quoted(pattern)} is not a valid regular expression ({error}). "
                'Correct it, or use a wildcard such as "M*".'
            ) from None
        search = compiled.search if pattern[0] == "^" or pattern[-1] == "$" else compiled.fullmatch
    elif re.search(r"[*?\[]", pattern):
        search = re.compile(fnmatch.translate(plain(pattern))).match

    def matches(text: str) -> bool:
        if value_key(text) == exact:
            return True
        return bool(search and (search(tidy(text)) or search(plain(text))))

    return matches


def _is_alike(value: str, entry: str) -> bool:
    """Whether a value is an entry with other marks or more words, or is misspelt by a letter."""
    own, wanted = ([value_key(w) for w in _WORD.findall(plain(text))] for text in (value, entry))
    numbers = [[word for word in words if word.isdigit()] for words in (own, wanted)]
    if not own or not wanted or _NEGATION.search(plain(value)) or numbers[0] != numbers[1]:
        return False
    is_within = set(wanted) <= set(own) or set(own) <= set(wanted)
    return is_within or SequenceMatcher(None, "".join(own), "".join(wanted)).ratio() > 0.8


class RowFilter:
    """One ``keep`` table. A row passes if, in every column named, it matches some entry.

    ``section`` is "log", or else "pool" or "priority", whose ``name`` is then given.
    """

    def __init__(
        self, keep: Mapping[str, Sequence[str]], section: str = "log", name: str = ""
    ) -> None:
        self._section, self._name, self.columns = section, name, tuple(keep)
        self._key = f"the keep of {section} {quoted(name)}" if name else "log.keep"
        self._tests = {
            name: {entry: matcher(entry, self._key) for entry in entries}
            for name, entries in keep.items()
        }
        self._seen: dict[str, Counter[str]] = {name: Counter() for name in keep}
        self._verdicts: dict[str, dict[str, bool]] = {name: {} for name in keep}
        self._matched: set[tuple[str, str]] = set()

    def places(self, sheet: Sheet) -> list[int]:
        return [place_of(sheet, name, self._key) for name in self._tests]

    def passes(self, sheet: Sheet, batch: Batch) -> np.ndarray:
        passes = np.ones(len(batch), dtype=bool)
        for name, at in zip(self._tests, self.places(sheet), strict=True):
            texts, codes = distinct(batch.text(at))
            passes &= np.array([self._accepts(name, text) for text in texts], dtype=bool)[codes]
            if len(self._seen[name]) < _MAX_REMEMBERED:
                self._seen[name].update(dict(zip(texts, np.bincount(codes).tolist(), strict=True)))
        return passes

    def nothing_matches(self) -> InputError:
        found = " ".join(self._values_seen(name) for name in self._tests)
        return InputError(f"{self._key} matches no job. {found} Correct the filter.")

    def slips(self, others: Sequence["RowFilter"] = ()) -> Iterator[Notice]:
        """Warn of entries that match no row, and of values that are nearly an entry, as P1 is 1.

        A value that one of the ``others`` matches has been given its place.
        """
        section, name = self._section, self._name
        for column, tests in self._tests.items():
            idle = [entry for entry in tests if (column, entry) not in self._matched]
            for entry in idle:
                yield caution(
                    "log_filter_entry_unmatched",
                    section=section,
                    name=name,
                    column=column,
                    entry=entry,
                    nearest=nearest_word(entry, self._shown(column)),
                )
            missed = self.missed(column, others)
            alike = [v for v in missed if any(_is_alike(v, e) for e in tests if e not in idle)]
            if rows := sum(self._seen[column][value] for value in alike):
                yield caution(
                    "log_filter_near_miss",
                    section=section,
                    name=name,
                    column=column,
                    missed=alike,
                    rows=rows,
                    entries=list(tests),
                )

    def missed(self, name: str, others: Sequence["RowFilter"] = ()) -> list[str]:
        """Return the values of a column that neither this filter nor the others accept."""
        filters = [each for each in (self, *others) if name in each._tests]
        return [v for v in self._shown(name) if not any(each._accepts(name, v) for each in filters)]

    def _accepts(self, name: str, text: str) -> bool:
        verdicts = self._verdicts[name]
        if text in verdicts:
            return verdicts[text]
        hits = {(name, entry) for entry, matches in self._tests[name].items() if matches(text)}
        self._matched |= hits
        if len(verdicts) < _MAX_REMEMBERED:
            verdicts[text] = bool(hits)
        return bool(hits)

    def _shown(self, name: str) -> list[str]:
        """Return a column's values, unless so few repeat that they may be people's details."""
        seen = self._seen[name]
        is_category = len(seen) <= max(5, seen.total() / 5)
        return [value for value, _ in seen.most_common()] if is_category else []

    def _values_seen(self, name: str) -> str:
        if shown := self._shown(name):
            return f"The values of {quoted(name)} are {listed(shown, 25)}."
        return f"{quoted(name)} has a different value in nearly every row."


class FirstMatch:
    """Named filters, of pools or priorities. A row goes to the first that it passes.

    A last one without a filter takes the rest. ``section`` is "pool" or "priority".
    """

    def __init__(self, section: str, keeps: Mapping[str, Mapping[str, Sequence[str]]]) -> None:
        self.names, self._section = pd.Index(list(keeps)), section
        self._filters = [RowFilter(keep, section, name) for name, keep in keeps.items() if keep]
        self._overlaps: Counter[tuple[int, int]] = Counter()

    def places(self, sheet: Sheet) -> list[int]:
        return [at for keep in self._filters for at in keep.places(sheet)]

    def codes(self, sheet: Sheet, batch: Batch, used: np.ndarray) -> np.ndarray:
        """Return the place among ``names`` of each used row, or `UNMATCHED`."""
        codes = np.full(np.count_nonzero(used), UNMATCHED, dtype=np.int16)
        for code, keep in enumerate(self._filters):
            passes = keep.passes(sheet, batch)[used]
            for earlier, rows in enumerate(np.bincount(codes[passes & (codes != UNMATCHED)])):
                self._overlaps[earlier, code] += int(rows)
            codes[passes & (codes == UNMATCHED)] = code
        if len(self._filters) < len(self.names):
            codes[codes == UNMATCHED] = len(self._filters)
        return codes

    def check_all_used(self, codes: np.ndarray) -> None:
        """Refuse a name that no job goes to."""
        for code, name in enumerate(self.names):
            if code in codes:
                continue
            is_shadowed = any(rows and pair[1] == code for pair, rows in self._overlaps.items())
            if code < len(self._filters) and not is_shadowed:
                raise self._filters[code].nothing_matches()
            others = "pools" if self._section == "pool" else "priorities"
            raise InputError(
                f"{self._section} {quoted(name)} gets no jobs, because the {others} listed "
                "before it take them all. Remove it, or narrow their filters."
            )

    def fallen_through(self) -> dict[str, list[str]]:
        """Return the values that no filter accepts, by column."""
        missed = {n: keep.missed(n, self._filters) for keep in self._filters for n in keep.columns}
        return {column: values for column, values in missed.items() if values}

    def notices(self) -> Iterator[Notice]:
        for keep in self._filters:
            yield from keep.slips(self._filters)
        for pair, rows in sorted(self._overlaps.items()):
            if rows:
                first, second = (self.names[code] for code in pair)
                yield caution(
                    "log_filters_overlap",
                    section=self._section,
                    first=first,
                    second=second,
                    rows=rows,
                )

"""Ranks a log's priority codes and groups them into classes, as a draft for the user to check.

Services count both ways: 1 is the most urgent code in England, 3 in San Francisco, and E in the
Medical Priority Dispatch System. So codes are put in their natural order, and the log says which
end is urgent: the one that is reached sooner, or else the one that gets more vehicles.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from planner.calls.detect.label_columns import DISPATCH_CODE
from planner.tables.words import plain

# Words for urgency, the most urgent first.
_WORDS = (
    "critical critica critico immediate lifethreatening purple echo vital",
    "red rojo roja vermelho rouge rot rood emergency emergent emergencia notfall hot delta",
    "high alta alto haute hoch hoog urgent urgente orange naranja laranja amber dringend charlie",
    "medium media medio moyenne mittel yellow amarillo amarelo jaune gelb geel lessurgent bravo",
    "low lower baja bajo baixa basse niedrig laag green verde vert grun groen routine alpha cold"
    " nonurgent nourgente naourgente nonemergency nonemergent",
    "blue azul white nonacute scheduled planned transfer omega",
)
_WORD_RANKS = {word: rank for rank, line in enumerate(_WORDS) for word in line.split()}
_FEWEST_CALLS = 30  # for a median worth comparing
_SOONER, _MORE_VEHICLES = 0.05, 0.1  # the least relative difference that shows urgency
_SMALLEST_CLASS = 0.05  # share of the calls; a smaller class has too few to hold a target
_NAMES = {2: ("urgent", "routine"), 3: ("emergency", "urgent", "routine")}


@dataclass(frozen=True)
class Code:
    """One priority code, as a filter matches it, with its share of the calls and median wait."""

    entry: str
    share: float
    minutes: float


@dataclass(frozen=True)
class DraftClasses:
    """A draft of classes.

    Attributes
    ----------
    classes
        The codes of each class by its name, the most urgent first.
    wait
        What the codes' minutes are: ``"to the scene"``, ``"to dispatch"`` or nothing.
    evidence
        Why the codes are taken to rank this way round, as the end of a sentence.
    """

    classes: dict[str, tuple[Code, ...]]
    wait: str
    evidence: str


def draft_classes(jobs: pd.DataFrame, codes: pd.Series) -> DraftClasses | None:
    """Draft classes from each job's priority code, or return None if nearly all have the same."""
    waits = {"scene_minutes": "to the scene", "dispatch_minutes": "to dispatch"}
    timed = next((column for column in waits if column in jobs), None)
    table = pd.DataFrame({"code": codes.map(_entry, na_action="ignore").astype(object)})
    table["minutes"] = jobs[timed] if timed else np.nan
    calls = table.groupby(jobs["call"]).agg(
        code=("code", "first"), minutes=("minutes", "min"), vehicles=("code", "size")
    )
    shares = calls["code"].value_counts() / len(calls)
    if shares.empty:
        return None
    order, evidence = _in_order_of_urgency(calls, shares)
    minutes = calls.groupby("code")["minutes"].agg(_median)
    ranked = [Code(entry, shares[entry], minutes[entry]) for entry in order]
    groups = _grouped(ranked)
    if len(groups) < 2:
        return None
    groups[-1] += [Code(e, shares[e], minutes[e]) for e in shares.index if e not in order]
    classes = dict(zip(_NAMES[len(groups)], map(tuple, groups), strict=True))
    return DraftClasses(classes, waits.get(timed or "", ""), evidence)


def _entry(code: str) -> str:
    """Return what a filter needs to match a code; for a dispatch code, all with its letter."""
    if match := DISPATCH_CODE.fullmatch(code):
        return f"^[0-9]+[- ]?{match[1].upper()}"
    return code


def _in_order_of_urgency(calls: pd.DataFrame, shares: pd.Series) -> tuple[list[str], str]:
    """Return the codes that can be ranked, the most urgent first, and the evidence."""
    ranks = {code: _word_rank(code) for code in shares.index}
    worded = [code for code, rank in ranks.items() if rank is not None]
    numbers = {code: _number(code) for code in shares.index}
    numbered = {code: number for code, number in numbers.items() if number is not None}
    if len({ranks[code] for code in worded}) > 1 and shares[worded].sum() > 0.8:
        return sorted(worded, key=lambda code: ranks[code] or 0), "their names say so"
    lettered = [c for c in shares.index if c[0] == "^" or (len(c) == 1 and c.isalpha())]
    if shares[list(numbered)].sum() > 0.8:
        order, custom = (
            sorted(numbered, key=lambda c: (numbered[c], c)),
            "low numbers are usually the most urgent",
        )
    elif shares[lettered].sum() > 0.8:
        # The dispatch system's mildest letter is omega, which is written O.
        order = sorted(lettered, key=lambda code: (code[-1].upper() not in "OΩ", code.upper()))
        custom = "A is usually the most urgent"
        if {"D", "E"} <= {code[-1].upper() for code in lettered} or lettered[0][0] == "^":
            order, custom = order[::-1], "the Medical Priority Dispatch System puts E first"
    else:
        medians = calls.groupby("code")["minutes"].agg(_median).dropna().sort_values(kind="stable")
        return list(medians.index), "that is the order in which they are reached"
    place = calls["code"].map({code: at for at, code in enumerate(order)})
    middle = np.abs(shares[order].cumsum().to_numpy()[:-1] - 0.5).argmin() if order[1:] else 0
    first, last = calls[place <= middle], calls[place > middle]
    sooner = 1 - _median(first["minutes"]) / max(_median(last["minutes"]), 1e-9)
    more = first["vehicles"].mean() / last["vehicles"].mean() - 1
    if abs(sooner) > _SOONER:
        return order[:: 1 if sooner > 0 else -1], "the first are answered sooner"
    if abs(more) > _MORE_VEHICLES and min(len(first), len(last)) >= _FEWEST_CALLS:
        return order[:: 1 if more > 0 else -1], "the first get more vehicles"
    return order, f"{custom}, though the log's times do not show it"


def _number(code: str) -> int | None:
    number = re.search(r"\d+", code)
    return int(number[0]) if number and code[0] != "^" else None


def _word_rank(code: str) -> int | None:
    """Return how urgent a code is by its first known word, such as "Lower" in "Lower Acuity".

    Two words are tried before one, for "Non-Urgent". All but the first letter may be misspelt.
    """
    words = re.findall(r"[^\W\d_]+", plain(code))
    for word in (w for one, two in pairwise([*words, ""]) for w in (one + two, one)):
        known = [each for each in _WORD_RANKS if each[0] == word[0]]
        if alike := get_close_matches(word, known, 1, cutoff=0.85):
            return _WORD_RANKS[alike[0]]
    return None


def _grouped(codes: Sequence[Code]) -> list[list[Code]]:
    """Give each common code a class, and merge the smallest neighbours down to three classes.

    Codes with the same number, such as 1 and P1, stay together.
    """

    def level(code: Code) -> int | str:
        return code.entry if (number := _number(code.entry)) is None else number

    groups = [list(same) for _, same in groupby(codes, level)]
    while len(groups) > 1:
        shares = np.array([sum(code.share for code in group) for group in groups])
        pairs = shares[1:] + shares[:-1]
        if shares.min() < _SMALLEST_CLASS:  # a rare code joins the more urgent neighbour
            at = max(int(shares.argmin()) - 1, 0)
        elif len(groups) > max(_NAMES):
            at = int(pairs.argmin())
        else:
            break
        groups[at : at + 2] = [groups[at] + groups[at + 1]]
    return groups


def _median(minutes: pd.Series) -> float:
    return float(minutes.median()) if minutes.count() >= _FEWEST_CALLS else np.nan

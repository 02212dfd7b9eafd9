"""The parts of a first settings file that depend on what the log holds: its promise and classes."""

import math
from collections.abc import Sequence
from pathlib import Path

from planner.calls import CallLog, read_logs
from planner.calls.urgency import Code, Ranking, rank_codes
from planner.cli.toml_text import comment, line
from planner.settings import Settings
from planner.wording import quoted

_USUAL_STANDARDS = (8, 9, 10, 12, 15, 20, 30, 45, 60)  # minutes to the scene
# The standard offered is the usual one that about this share of calls meets today. Far fewer calls
# lie near a laxer one, so it would hardly notice ambulances being taken away.
_SHARE_WITHIN = 0.75
_FEWEST_ARRIVALS = 200  # with fewer, today's share is not known to within a few points
_EXAMPLE_MINUTES = (5, 20)  # to dispatch, for the most and the least urgent class


def response_standard(log: CallLog) -> tuple[int, float] | None:
    """Return minutes to the scene and the share of calls reached in them, if the log tells."""
    if "scene_minutes" not in log.jobs:
        return None
    minutes = log.jobs.groupby("call")["scene_minutes"].min().dropna()
    if len(minutes) < _FEWEST_ARRIVALS:
        return None
    shares = {limit: float((minutes <= limit).mean()) for limit in _USUAL_STANDARDS}
    return min(shares.items(), key=lambda item: abs(item[1] - _SHARE_WITHIN))


def promise_lines(standard: tuple[int, float] | None, adopt: bool) -> str:
    """Write the target: holding today's response times where they are known, else the wait."""
    weekly = (
        '"hour": every hour meets the target. "week": the week\'s calls together do, for less '
        "money."
    )
    if standard is None:
        meaning = (
            "The promise: this share of calls gets an ambulance dispatched within these minutes. "
            "That is the wait until dispatch, not the response time at the scene."
        )
        lines = [comment(meaning), "target = 0.90", "within_minutes = 5"]
        return "\n".join([*lines, comment(weekly), line("promise", "hour")])
    minutes, share = standard
    offer = (
        f"The log shows that {share:.0%} of calls are reached within {minutes} minutes. These "
        "three lines hold that service at the least cost, which is the safe first plan. Put in the "
        "minutes of your own standard, or a share such as 0.90 as the target. Without them, the "
        "plan only gets 90% of calls an ambulance dispatched within 5 minutes, wherever it is, "
        "and may have far too few."
    )
    keys = {"measure": "response", "target": "current", "within_minutes": minutes}
    lines = [comment(offer if adopt else f"TO DO: remove the # below. {offer}")]
    lines += [("" if adopt else "# ") + line(key, value) for key, value in keys.items()]
    return "\n".join([*lines, comment(weekly), line("promise", None, example="week")])


def priority_ranking(
    paths: Sequence[Path], settings: Settings, log: CallLog
) -> tuple[str, Ranking] | None:
    """Return the priority column, if all the files have the same one, and its codes' ranking."""
    column = log.account.priority_column
    if column is None:
        return None
    # A log keeps only the columns that it uses, so this one is read as if it were the zone.
    as_zone = settings.log.model_copy(update={"zone": column})
    jobs = read_logs(paths, settings.model_copy(update={"log": as_zone})).jobs
    ranking = rank_codes(jobs, jobs["zone"]) if "zone" in jobs else None
    return (column, ranking) if ranking else None


def priority_lines(column: str, ranking: Ranking, by_response: bool, adopt: bool) -> str:
    """Write a ``[[priority]]`` section for each class, under what was assumed."""
    targets = (
        "Each class keeps the promise under [service], unless you give it its own target and "
        "within_minutes."
        if by_response
        else "The minutes are examples: put in your own."
    )
    about = (
        "Classes of calls that share the fleet, most urgent first; the last takes the rest, and "
        f"any call without a code. They are drafted from {quoted(column)}. Its codes are "
        f"taken to rank in this order because {ranking.evidence}. Check that. {targets}"
    )
    lines = [
        comment(about if adopt else f"{about} To use them, remove the # from the indented lines.")
    ]
    last = len(ranking.classes) - 1
    for rank, (name, codes) in enumerate(ranking.classes.items()):
        section = ["[[priority]]", line("name", name)]
        if rank < last:
            section.append(line("keep", {column: [code.entry for code in codes]}))
        if not by_response:
            least, most = _EXAMPLE_MINUTES
            section.append(line("within_minutes", round(least + (most - least) * rank / last)))
        lines += ["", *(f"# {_described(code, ranking.wait)}" for code in codes)]
        lines += [text if adopt else f"#   {text}" for text in section]
    return "\n" + "\n".join(lines) + "\n"


def _described(code: Code, wait: str) -> str:
    share = f"{code.share:.0%}" if code.share >= 0.005 else "under 1%"
    timed = "" if math.isnan(code.minutes) else f", typically {code.minutes:.1f} minutes {wait}"
    return f"{quoted(code.entry)}: {share} of calls{timed}."

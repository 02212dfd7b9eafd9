"""Moved to `planner.results.sentences`."""

from planner.results.sentences import promise_in_words as promise_in_words

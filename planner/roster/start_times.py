"""Settles which start times to use once, since that search is too slow for every round."""

from collections.abc import Sequence
from dataclasses import replace

from planner.roster.cover import CAREFUL, cheapest_cover
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need


def with_chosen_starts(menus: Sequence[Menu], needs: Sequence[Need], shared: Limits) -> list[Menu]:
    """Narrow each menu that limits its start times to those that suit its need best."""
    if not any(menu.rules.start_times for menu in menus):
        return list(menus)
    cover = cheapest_cover(menus, [Need(need.ambulances) for need in needs], shared, CAREFUL)
    return [
        replace(menu, clocks=frozenset(c.option.clock for c in choices if cover.values[c.count]))
        if menu.rules.start_times
        else menu
        for menu, choices in zip(menus, cover.model.choices, strict=True)
    ]

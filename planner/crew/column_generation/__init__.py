"""The cheapest lines of work, by column generation. Numbers in, numbers out.

`model` states the problem and `rules` says which lines are lawful. `master` is the linear program,
`pricing` finds its columns as shortest paths in a `network`, and `dual_start` gives it its first
duals. `search` turns the fractional answer into a roster.
"""

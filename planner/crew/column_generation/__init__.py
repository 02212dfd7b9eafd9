"""The cheapest lines of work, by column generation. Numbers in, numbers out.

`model` states the problem and says which lines are lawful. `master` is the linear program, and
`pricing` finds its columns as shortest paths. `search` turns the fractional answer into a roster.
"""

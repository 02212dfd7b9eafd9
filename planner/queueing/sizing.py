from planner.queueing.erlang import *  # noqa: F403  # SCAFFOLD retire queueing.sizing queueing.erlang

from planner.calls.log import *  # noqa: F403  # SCAFFOLD retire calls.unsplit calls.log

# SCAFFOLD: delete this file once the workflow calls present.files
from planner.present.files import backtest_files
from planner.store.folder import publish


def write_backtest(result, folder):
    publish(folder, backtest_files(result))

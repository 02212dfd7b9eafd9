# SCAFFOLD: delete this file once workflows/plan.py calls present.files
from planner.present.files import plan_data_files as data_files  # noqa: F401
from planner.present.files import plan_documents
from planner.store.folder import publish


def write_plan(plan, data, folder):
    def is_outdated(name):
        if plan.requirements is None:  # crews alone
            return name == "report.html" or name.startswith(("calendars/", "crew_"))
        others = ("backtest", "compare", "review", "rota")
        return name != "forecast.csv" and not name.startswith(others)

    publish(folder, plan_documents(plan) | dict(data), retire=is_outdated)

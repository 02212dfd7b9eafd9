# SCAFFOLD: delete this file once the workflow calls present.files
from planner.present.files import comparison_files
from planner.store.folder import publish


def write_comparison(figures, folder, byte_order_mark):
    publish(folder, comparison_files(figures, byte_order_mark))

# SCAFFOLD: delete this file once the workflow calls present.files
from planner.present.files import review_files
from planner.store.folder import publish


def write_review(figures, folder):
    publish(folder, review_files(figures))

"""Runs each example in a docstring in an empty folder of its own, as some write files."""

import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests share the cores already

pytest_plugins = ["tests.town_fixtures"]


@pytest.fixture(autouse=True)
def _empty_folder_for_doctests(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))

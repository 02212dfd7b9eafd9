import json
from argparse import Namespace

import pytest

from planner.cli.commands import inspect
from planner.settings import Settings

LOG = """Incident,Unit,Received,Dispatched,Available
1,M1,2024-03-04 10:01,2024-03-04 10:02,2024-03-04 10:42
1,M2,2024-03-04 10:01,2024-03-04 10:03,2024-03-04 11:03
1,M2,2024-03-04 10:01,2024-03-04 10:03,2024-03-04 11:03
2,M1,2024-03-05 18:31,,
"""


@pytest.fixture
def printed(tmp_path, capsys):
    def run(as_json):
        (tmp_path / "calls.csv").write_text(LOG)
        assert inspect(Namespace(logs=[tmp_path / "calls.csv"], json=as_json), Settings()) == 0
        return capsys.readouterr().out

    return run


def test_json_has_the_promised_keys_and_no_folder(printed, tmp_path):
    text = printed(as_json=True)
    facts = json.loads(text)
    assert [facts[key] for key in ("rows", "jobs", "calls", "service_minutes")] == [4, 3, 2, 50]
    assert (facts["first"], facts["last"]) == ("2024-03-04T10:01:00", "2024-03-05T18:31:00")
    assert facts["skipped"] == {"repeat of another row": 1}
    assert facts["columns"]["clear_time"] == "Available"
    assert tmp_path.name not in text


def test_people_are_told_what_was_chosen_and_skipped(printed):
    text = printed(as_json=False)
    assert text.startswith("3 jobs for 2 calls in 4 rows")
    assert 'Time of the call:  "Received"' in text
    assert "1 repeat of another row (calls.csv line 4)" in text

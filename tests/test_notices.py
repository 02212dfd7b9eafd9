"""Every notice has a wording that its values fill, and a board is shown no key or flag."""

import ast
import datetime as dt
import pickle
import re
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from jinja2 import meta, nodes
from pydantic import BaseModel, TypeAdapter

import planner
from planner.domain.notice import Notice, Severity, alert, caution, note, of_pools, ranked
from planner.wording.notices import all_worded, catalogue, environment, worded

SOURCE = Path(planner.__file__).parent
SECTIONS = {
    name: type(field.default)
    for name, field in planner.Settings.model_fields.items()
    if isinstance(field.default, BaseModel)
}
KEYS = set(planner.Settings.model_fields).union(*(each.model_fields for each in SECTIONS.values()))
TECHNICAL = re.compile(
    rf"(?<![\w-])--[a-z]|\[[a-z]+\]|\b[a-z_]+ = |\bplanner\.toml\b"
    rf"|\b({'|'.join(SECTIONS)})\.({'|'.join(KEYS)})\b"
    rf"|\b({'|'.join(key for key in KEYS if '_' in key)})\b"
)


def notices_in_the_source():
    """Yield the place, the code and the values' names of each notice that the source makes."""
    for path in SOURCE.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") in set(Severity):
                place = f"{path.relative_to(SOURCE)}:{call.lineno}"
                assert isinstance(call.args[0], ast.Constant), f"{place}: write the code out"
                yield place, call.args[0].value, {keyword.arg for keyword in call.keywords}


def test_each_notice_gives_just_the_values_that_its_wording_uses():
    made = list(notices_in_the_source())
    for place, code, given in made:
        template = environment().parse(" ".join(catalogue()[code].values()))
        assert given == meta.find_undeclared_variables(template) - {"aside"}, place
    assert set(catalogue()) - {code for _, code, _ in made} == {"stored"}


def test_each_code_has_one_wording_of_known_parts():
    paths = (SOURCE / "wording" / "catalogue").iterdir()
    codes = Counter(code for path in paths for code in tomllib.loads(path.read_text("utf-8")))
    assert [code for code, times in codes.items() if times > 1] == []
    assert {part for parts in catalogue().values() for part in parts} <= {"text", "technical"}


def test_no_text_for_a_board_names_a_key_or_a_flag():
    for code, parts in catalogue().items():
        template = environment().parse(parts.get("text", ""))
        prose = " ".join(node.data for node in template.find_all(nodes.TemplateData))
        assert not TECHNICAL.search(prose), code


def test_notices_are_ranked_by_severity_and_told_once():
    low, middle, high = (
        note("stored", text="a"),
        caution("stored", text="b"),
        alert("stored", text="c"),
    )
    assert ranked([low, middle, high, middle]) == (high, middle, low)
    assert all_worded([low, high]) == ("c", "a")


def test_a_notice_names_its_pools_unless_it_holds_for_all():
    both, one = note("stored", text="Both."), note("stored", text="One.")
    joined = of_pools({"north": [both, one], "south": [both]})
    assert [worded(each) for each in joined] == ["Both.", "Pool north: One."]


def test_users_text_is_never_run_as_a_template():
    assert worded(note("stored", text="{{ 1 + 1 }}\n<b>")) == "{{ 1 + 1 }}\n<b>"


def test_a_notice_is_the_same_after_it_is_stored_or_sent_to_another_process():
    when = [dt.date(2027, 1, 4), pd.Timestamp("2027-01-04 07:00", tz="Europe/Brussels")]
    notice = alert("stored", text="a", when=when, file=Path("f.csv"), counts=np.arange(2))
    stored = TypeAdapter(Notice).validate_json(TypeAdapter(Notice).dump_json(notice))
    for copy in (stored, pickle.loads(pickle.dumps(notice))):
        assert (copy, copy.severity, copy.values) == (notice, Severity.ALERT, notice.values)

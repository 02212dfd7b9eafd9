"""Notices are read back from a plan's files as data, or else as the sentences stored with them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import planner
from planner.domain.notice import Severity, caution, stored_notice
from planner.store.models import models_file, models_from, read_models
from planner.store.plans import stored_figures
from tests.helpers import TWO_SHIFTS, write_requirements

RELEASED = Path(__file__).parents[1] / "stored" / "release-a387fad" / "plan"
PRICE = caution("placeholder_price", rate=120)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    needs = write_requirements(tmp_path_factory.mktemp("needs") / "needs.csv", [2] * 24)
    settings = planner.settings_from({"shift": TWO_SHIFTS, "fleet": {"vehicles": 1}})
    return planner.cover_requirements(needs, settings)


def read_back(facts, folder):
    (folder / "summary.json").write_text(json.dumps(facts))
    return stored_figures(folder).notices


def test_a_summary_has_its_notices_ranked_and_as_the_released_sentences(short, tmp_path):
    facts, notices = short.facts, short.result.notices
    assert (notices[0].severity, notices[-1]) == (Severity.SHORTFALL, PRICE)
    assert [each["text"] for each in facts["notices"]] == facts["warnings"]
    assert (facts["shortfalls"], facts["alerts"]) == (facts["warnings"][:-1], [])
    assert [(each.code, each.values) for each in read_back(facts, tmp_path)] == [
        (each.code, each.values) for each in notices
    ]


@pytest.mark.parametrize(
    "change",
    [{"code": "of_a_later_release"}, {"values": {}}, {"values": {"rate": "dear"}}],
)
def test_a_notice_that_cannot_be_worded_is_its_stored_sentence(short, tmp_path, change):
    stored = short.facts["notices"][-1] | {"text": "As it was.", "severity": "new"} | change
    (notice,) = read_back(short.facts | {"notices": [stored]}, tmp_path)
    assert (notice.values, notice.severity) == ({"text": "As it was."}, Severity.CAUTION)


def test_a_model_keeps_the_released_keys_as_sentences():
    old = json.loads((RELEASED / "response.json").read_bytes())["all"]
    new = json.loads(models_file(read_models(RELEASED))["response.json"])["all"]
    assert (new["seen"], new["unit_hours_seen"]) == (old["seen"], old["unit_hours_seen"])
    for key in ("method", "warnings", "doubts"):
        assert new["fitted"][key] == old["fitted"].get(key, [])


def test_a_models_unknown_notice_is_its_stored_sentence():
    model = read_models(RELEASED)["all"]
    response = replace(model.response, method=(PRICE,), log_notices=(PRICE,), table_notices=())
    content = models_file({"all": replace(model, response=response, log_notices=(PRICE,))})
    known = models_from(content["response.json"])["all"]
    assert {each.code for each in (*known.log_notices, *known.response.method)} == {PRICE.code}
    later = models_from(content["response.json"].replace(PRICE.code.encode(), b"unknown"))["all"]
    text = "Costs use a placeholder of 120 per unit-hour. Set per_unit_hour under [cost]."
    for notices in (later.log_notices, later.response.log_notices, later.response.method):
        assert notices == (stored_notice(text, Severity.CAUTION),)


@pytest.mark.parametrize("content", ["", "[]", '{"all": 3}', '{"all": {"fitted": {}, "seen": []}}'])
def test_a_damaged_model_is_named(tmp_path, content):
    (tmp_path / "response.json").write_text(content)
    with pytest.raises(planner.InputError, match=r"response\.json is damaged"):
        read_models(tmp_path)

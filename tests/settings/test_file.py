import pytest

from planner import InputError, load_settings, settings_from
from planner.results.terms import promises_in_words


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[service]\ntargt = 0.9", 'service.targt is not a setting. Did you mean "target"'),
        ("[servise]", 'Did you mean "service"'),
        ("[service]\nwithin = 5", 'Did you mean "within_minutes"'),
        ('[fleet]\ntimezone = "UTC"', "belongs at the top"),
        ("[service]\ntarget = 90", "service.target = 90: .* 0.90 for 90%"),
        ("[service]\nminutes = nan", "service.minutes = NaN"),
        ('[service]\nminutes = "60"', "without quotes"),
        ('[service]\nrule = "critcal"', 'Did you mean "critical"'),
        ("[service]\nhour_floor = 0.95", "hour_floor .* above target"),
        ("[fleet]\nvehicles = true", "fleet.vehicles = true: write a whole number"),
        ('timezone = "Europe/Brusels"', 'Did you mean "Europe/Brussels"'),
        ('holidays = "Belgium"', 'Did you mean "BE"'),
        ("[[shift]]\nhours = 49", r"shift\[1\].hours = 49"),
        ('[[shift]]\nname = "a"', r"shift\[1\].hours is missing"),
        ('[[shift]]\nhours = 8\nstarts = ["07:10"]', "15, 30 or 45"),
        ("[[shift]]\nhours = 8\n[[shift]]\nhours = 8", "its own name"),
        ("[[shift]]\nhours = 8\nmin_per_day = 2\nmax_per_week = 7", "min_per_day asks for more"),
        (
            "[[shift]]\nhours = 8\nbreak_minutes = 30\nbreak_window_hours = [7, 9]",
            "within the shift",
        ),
        ("[shift]\nhours = 8", r"\[\[like.this\]\]"),
        ('[[pool]]\nname = "a"\n[[pool]]\nname = "b"', 'pool "a" has no keep'),
        (
            '[[pool]]\nname = "a"\nservice = { targit = 0.5 }',
            r'pool\[1\].service.targit .* "target"',
        ),
        ("[service]\ntarget = 0,9", "line 2"),
    ],
)
def test_a_wrong_setting_names_the_file_the_key_and_the_remedy(tmp_path, text, message):
    (tmp_path / "my.toml").write_text(text)
    with pytest.raises(InputError, match=f"my.toml: .*{message}"):
        load_settings(tmp_path / "my.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(tmp_path, encoding):
    (tmp_path / "my.toml").write_bytes('[cost]\r\ncurrency = "€"\r\n'.encode(encoding))
    assert load_settings(tmp_path / "my.toml").cost.currency == "€"


def test_a_pool_falls_back_on_the_general_settings_key_by_key():
    pool = {"name": "north", "service": {"target": 0.9}}
    settings = settings_from({"service": {"target": 0.8, "within_minutes": 9}, "pool": [pool]})
    own = settings.for_pool("north").service
    assert (own.target, own.within_minutes, settings.for_pool("south").service.target) == (
        0.9,
        9,
        0.8,
    )


def test_a_floor_is_judged_against_the_target_that_its_pool_really_has():
    pools = [
        {"name": "strict", "keep": {"Zone": "A"}, "service": {"hour_floor": 0.92}},
        {"name": "lax", "service": {"target": 0.8}},
    ]
    general = {"target": 0.95, "hour_floor": 0.85, "promise": "week"}
    settings = settings_from({"service": general, "pool": pools})
    assert [settings.for_pool(p["name"]).service.hourly_target for p in pools] == [0.92, 0.8]


def test_a_long_value_does_not_bury_the_reason():
    with pytest.raises(InputError) as zones:
        settings_from({"zone": [{"name": f"z{number}"} for number in range(41)]})
    assert str(zones.value) == "settings: zone: there are 41 zones; group them into 40 with areas."
    with pytest.raises(InputError, match=r'timezone = "x+\.\.\.: write a zone') as text:
        settings_from({"timezone": "x" * 2000})
    assert len(str(text.value)) < 160


def test_a_limit_can_be_minutes_and_seconds_wherever_it_is_given():
    limits = {"within_minutes": "8:59", "mean_minutes": "00:07:30"}
    settings = settings_from(
        {
            "service": limits | {"measure": "response"},
            "priority": [{"name": "red", **limits}],
            "zone": [{"name": "moors", **limits}],
            "pool": [{"name": "north", "service": limits}],
            "scenario": [{"name": "slower", "service": {"within_minutes": "11:59"}}],
        }
    )
    for own in (settings.service, *settings.priority, *settings.zone, settings.pool[0].service):
        assert (own.within_minutes, own.mean_minutes) == (539 / 60, 7.5)
    assert settings.under(settings.scenario[0]).service.within_minutes == 719 / 60
    assert "within 8:59 min in every hour, and a mean of 7.5 min" in promises_in_words(settings)


@pytest.mark.parametrize("limit", ["8:60", "8:5", "8.59", "-8:59", "1:75:00", "nine"])
def test_a_limit_that_is_no_time_is_refused(limit):
    with pytest.raises(InputError, match=f'within_minutes = "{limit}": .* as in "8:59"'):
        settings_from({"service": {"within_minutes": limit}})

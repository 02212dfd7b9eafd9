import datetime as dt

import pandas as pd
import pytest

from planner.public_holidays import earns_premium, holiday_calendar, regional_cautions
from planner.wording.notices import worded


def paid(code, first, last):
    return [str(day) for day in pd.date_range(first, last).date if earns_premium(code, day)]


def test_three_letters_name_a_country_even_if_they_spell_a_month():
    assert "Throne Day" in holiday_calendar("MAR")[dt.date(2024, 7, 30)]


@pytest.mark.parametrize("code", ["JAN", "SUN", "NYSE", "ECB", "PUBLIC", "", "-", "US-XX", "utils"])
def test_other_names_in_the_package_are_refused(code):
    with pytest.raises(ValueError, match="write a country code"):
        holiday_calendar(code)


@pytest.mark.parametrize("code", ["GB", "uk", "GBR"])
def test_britain_has_englands_bank_holidays_and_says_so(code):
    assert dt.date(2024, 4, 1) in holiday_calendar(code)
    assert dt.date(2024, 8, 26) in holiday_calendar(code)
    assert "taken as England" in worded(regional_cautions(code, 2024)[0])
    assert dt.date(2024, 8, 26) not in holiday_calendar("GB-SCT")


def test_a_country_whose_holidays_are_regional_asks_for_the_region():
    assert '"CH-' in worded(regional_cautions("CH", 2024)[0])
    assert regional_cautions("CH-ZH", 2024) == regional_cautions("BE", 2024) == ()


def test_a_premium_is_paid_once_for_each_holiday():
    assert paid("US", "2021-12-20", "2022-01-05") == ["2021-12-25", "2022-01-01"]
    assert dt.date(2021, 12, 24) in holiday_calendar("US")
    assert paid("GB", "2021-12-20", "2021-12-31") == ["2021-12-25", "2021-12-26"]
    assert paid("CO", "2022-01-02", "2022-01-15") == ["2022-01-10"]
    assert paid(None, "2021-12-20", "2022-01-05") == []


def test_swedish_sundays_are_not_holidays():
    assert paid("SE", "2024-08-01", "2024-08-31") == []

from planner.present.report.station_map import _narrow_enough
from planner.results.response import AreaFigures


def area(side_km, calls):
    return AreaFigures(x_km=0, y_km=0, side_km=side_km, calls=calls, los=0.5, mean_minutes=9)


def test_a_few_distant_calls_do_not_dwarf_the_town():
    town, suburb, region = area(1, 92), area(2, 4), area(32, 4)
    assert _narrow_enough([region, suburb, town]) == ([suburb, town], 0.04)


def test_a_rural_service_keeps_its_wide_squares():
    areas = [area(16, 30), area(1, 70)]
    assert _narrow_enough(areas) == (areas, 0)

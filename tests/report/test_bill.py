import pytest

from tests.planning.test_expansion import links, plan_of, traffic


@pytest.mark.slow
def test_the_report_shows_the_bill_and_draws_each_new_fibre_from_its_year(page, show, rows):
    show(plan_of(links("AB", "BC"), traffic(AB=100, BC=10), years=4, growth=1))
    assert [(row["Item"], row["Cost"], row["Year 3"]) for row in rows("#bill")] == [
        ("transceiver", "18", "4"),
        ("fibre", "15", "5"),
        ("ROADM degree", "12", "4"),
    ]
    assert [(row["Year"], row["Fibre"]) for row in rows("#builds")] == [("3", "1"), ("4", "2"), ("4", "3")]
    for year, (fibres, new) in {"2": (4, 0), "3": (6, 2), "4": (10, 4)}.items():
        page.get_by_label("Year", exact=True).select_option(year)
        assert (page.locator("#map .fibre").count(), page.locator("#map .built").count()) == (fibres, new)

from itertools import combinations

from tests.exhaustive import Cable, Mode, Tiny


def test_two_dense_cities_use_all_three_cables_between_them(tmp_path):
    west, east = "ABCDE", "VWXYZ"
    cables = [Cable(a, b, 10) for city in (west, east) for a, b in combinations(city, 2)]
    cables += [Cable("A", "V", 200), Cable("B", "W", 400), Cable("C", "X", 600)]
    tiny = Tiny(cables, [Mode("far", 1, 100, 1, 5000)], {("D", "Y"): 1, ("E", "Z"): 1}, {"slots": 8})
    by_price, shortest = (tiny.plan(tmp_path, routes=routes).summary for routes in ("auto", 10))
    assert (by_price["throughput_gbps"], shortest["throughput_gbps"]) == (3 * 8 * 100, 8 * 100)
    assert 2400 <= by_price["ceiling_gbps"] < 2500
    assert shortest["ceiling_gbps"] >= 2400

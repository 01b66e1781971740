"""Lit channels and bands."""

import pytest

import jesm

# Where the lit colour starts in the spectrum's first row, as shares of the band's width.
LIT_STARTS = """canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 78, canvas.width, 1).data, edges = [];
  const isLit = (x) => pixels[4 * x] === 0xcc && pixels[4 * x + 1] === 0x79, left = 400;
  for (let x = left; x < canvas.width; x++)
    if (isLit(x) && !isLit(x - 1)) edges.push((x - left) / (canvas.width - left));
  return edges;
}"""


@pytest.mark.slow
def test_lit_channels_stand_apart(cost_plan, page, show, rows):
    show(cost_plan)
    assert page.locator("#map .lit").all_text_contents() == ["B → C: 100 km, 50% full (17% lit, 33% new)"]
    # The 48 slots start at 193.4 THz, so the lit channels start 6.5 and 38 slots in.
    starts = page.locator("#spectrum").evaluate(LIT_STARTS)
    assert [48 * share for share in starts] == pytest.approx([6.5, 38], abs=0.1)
    page.get_by_label("Rows").select_option("lit only")
    known, unknown = rows("#lightpaths")
    assert (known["State"], known["Gb/s"], known["Centre, THz"]) == ("lit", "100.0", "193.90000")
    assert (unknown["Gb/s"], unknown["Residual margin, dB"], unknown["Centre, THz"]) == ("–", "–", "193.50625")
    assert (page.locator("#link-snr_db circle").count(), page.locator("#link-snr_db polyline").count()) == (6, 5)
    page.get_by_label("Channels").select_option("lit only")
    colours = page.locator("#map .fibre").evaluate_all("lines => lines.map(line => line.getAttribute('stroke'))")
    assert sorted(map(colours.count, set(colours))) == [1, 7]


@pytest.mark.slow
def test_two_bands_and_a_chosen_link(write, page, show):
    bands = [{"name": "L", "low_thz": 189.7, "high_thz": 190.1}, {"name": "C", "low_thz": 191.3, "high_thz": 191.7}]
    links = write("links.csv", "source,target,length_km,bands\nA,B,300,\nB,C,200,c\n")
    plan = jesm.plan(links, bands=bands, baud_gbd=[32], effort=0.2)
    show(plan)
    assert "L band, 189.70–190.10 THz; a gap of 1.2 THz; C band, 191.30–191.70 THz" in page.inner_text("#run")
    for ends, km, usable in ((["A", "B"], 300, 64), (["B", "C"], 200, 32)):
        name = " → ".join(ends)
        crossing = plan.lightpaths[[name in " → ".join(path) for path in plan.lightpaths["path"]]]
        full = int(100 * crossing["slots"].sum() / usable + 0.5)
        assert f"{name}: {km} km, {full}% full" in page.locator("#map .fibre").all_text_contents()
        page.get_by_label("Link", exact=True).select_option(name)
        for column in ("snr_db", "launch_dbm"):
            tips = [tip.split() for tip in page.locator(f"#link-{column} circle").all_text_contents()]
            assert [float(words[-4]) for words in tips] == pytest.approx(crossing[column].tolist(), abs=0.006)
            assert [float(words[-2]) for words in tips] == pytest.approx(crossing["center_thz"].tolist())
            assert page.locator(f"#link-{column} .band").all_text_contents() == ["L", "C"]


def test_the_links_have_a_figure_and_the_spectrum_has_ticks(cost_plan, page, show, rows):
    show(cost_plan)
    assert {row["Link"]: row["Full, %"] for row in rows("#links")}["B → C"] == "50"
    assert "ticks at 193.4, 193.45, 193.5," in page.locator("#spectrum").get_attribute("aria-label")

"""The page on paper and on a phone, and the labels of a crowded map."""

import pandas as pd
import pytest

from tests.questions.networks import plan_of

# For each label, the node that it names and the one that a reader would take it for.
LABELS = """map => [...map.querySelectorAll(".label")].map((label) => {
  const box = label.getBBox(), gap = (low, size, at) => Math.max(low - at, at - low - size, 0);
  const away = (x, y) => Math.hypot(gap(box.x, box.width, x), gap(box.y, box.height, y));
  const dots = [...map.querySelectorAll("circle")].map((dot) => [dot.cx.baseVal.value, dot.cy.baseVal.value, dot]);
  const own = dots.find((dot) => dot[2].textContent === label.textContent);
  const isLed = [...map.querySelectorAll(".leader")].some(({ x1, y1, x2, y2 }) =>
    x1.baseVal.value === own[0] && y1.baseVal.value === own[1] && away(x2.baseVal.value, y2.baseVal.value) < 4);
  dots.sort((a, b) => away(...a) - away(...b));
  return [label.textContent, (isLed ? own : dots[0])[2].textContent];
})"""
# The text of every cell that reaches past its table's frame.
CLIPPED = """cells => cells.filter((cell) => {
  const frame = cell.closest(".frame").getBoundingClientRect();
  return cell.getBoundingClientRect().right > frame.right + 1 || cell.scrollWidth > cell.clientWidth + 1;
}).map((cell) => cell.textContent)"""


@pytest.fixture(scope="module")
def plan():
    """A ring of 17 towns has nine chords. Four of the towns lie close together."""
    towns = [f"Town number {n}" for n in range(17)]
    cables = [(towns[n - 1], towns[n], 15 if n in (1, 2, 3) else 120) for n in range(17)]
    cables += [(towns[n], towns[n + 2], 200) for n in range(4, 13)]
    demands = pd.DataFrame({"source": towns, "target": towns[3:] + towns[:3], "demand": 1300.0, "name": towns})
    network = pd.DataFrame(cables, columns=["source", "target", "length_km"])
    return plan_of(demands, network, slots=384, years=2, growth=0.3, restoration="link", effort=0.1)


@pytest.mark.slow
def test_a_printed_report_holds_every_node_link_year_and_failure(plan, page, show, rows):
    show(plan)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 960, "height": 700})  # of a Letter page, within its margins
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    counts = [len(rows(f"#{name}")) for name in ("transceivers", "years", "restoration", "failures", "lightpaths")]
    assert counts == [17, 2, 26, 17, len(plan.lightpaths)]
    assert page.locator("td[data-title]:visible").evaluate_all(CLIPPED) == []
    assert page.locator(".spectrum").evaluate("frame => frame.scrollHeight <= frame.clientHeight")
    assert page.locator(".legend i").first.evaluate("key => getComputedStyle(key).printColorAdjust") == "exact"
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(rows("#transceivers")) == 10


@pytest.mark.slow
@pytest.mark.parametrize("width", [390, 1300])
def test_no_figure_is_cut_and_every_node_has_its_own_label(plan, page, show, width):
    page.set_viewport_size({"width": width, "height": 800})
    show(plan)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("td[data-title]:visible").evaluate_all(CLIPPED) == []
    labels = page.locator("#map").evaluate(LABELS)
    assert len(labels) == 17
    assert [name for name, taken_for in labels if name != taken_for] == []

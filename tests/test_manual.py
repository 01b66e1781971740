"""Every example of the manual runs, and its links lead somewhere."""

import re

import pytest

from scripts.manual import pages, with_real_output
from scripts.pages import DOCS

ALL_PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def words_shown(text):
    """The figures may differ on another processor, and with them some of the sentences."""
    return [set(re.findall("[A-Za-z]{3,}", block)) for block in re.findall("```console\n(.*?)```", text, re.DOTALL)]


@pytest.mark.slow
@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    if re.search(r"^(\$ )?jesm .*gnpy", text, re.MULTILINE):
        pytest.importorskip("gnpy")
    for shown, printed in zip(words_shown(text), words_shown(with_real_output(text, tmp_path)), strict=True):
        assert len(shown & printed) >= 0.85 * len(shown | printed), f"Run make docs. These differ: {shown ^ printed}"


def test_an_example_that_fails_is_reported(tmp_path):
    with pytest.raises(RuntimeError, match="no-such-plan"):
        with_real_output("```sh\njesm check no-such-plan\njesm --help\n```", tmp_path)


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]

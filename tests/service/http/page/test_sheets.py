"""The calculation sheets, as a browser lays them out."""

import pytest

from tests.support.reports import AWKWARD, EXAMPLES, rendered

# Text in a plot that leaves the picture or lies on other text. The boxes are trimmed to about the letters' height.
CLASHES = """() => {
    const frame = document.querySelector("svg").getBoundingClientRect();
    const texts = [...document.querySelectorAll("svg text")].map((text) => {
        const { left, right, top, bottom, height } = text.getBoundingClientRect();
        const trim = Math.min(height / 5, 3);
        return { words: text.textContent, left, right, top: top + trim, bottom: bottom - trim };
    });
    const outside = (a) => a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom;
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return texts.filter((a) => outside(a) || texts.some((b) => a !== b && meet(a, b))).map((a) => a.words);
}"""


@pytest.mark.parametrize("name", [*EXAMPLES, *AWKWARD])
def test_a_sheet_fits_its_page_and_no_text_in_its_plot_clashes(tab, name):
    tab.goto("about:blank")
    tab.set_content(rendered(name, "html"))
    assert tab.evaluate(CLASHES) == []
    assert tab.evaluate("[...document.querySelectorAll('html, .folds')].every(e => e.scrollWidth <= e.clientWidth)")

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
# Numbers and ids that stand on two lines or reach beyond the sheet.
BROKEN = r"""() => {
    const edge = document.body.getBoundingClientRect().right;
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const broken = [];
    for (let text; (text = texts.nextNode()); ) {
        if (!text.parentNode.closest("td, #verdict, #warnings")) continue;
        for (const { 0: word, index } of text.data.matchAll(/(?<!\S)[\w.-]{0,16}\d,?(?!\S)/g)) {
            const range = new Range();
            range.setStart(text, index);
            range.setEnd(text, index + word.length);
            const boxes = [...range.getClientRects()].filter(({ width }) => width > 0);
            if (boxes.some(({ top, right }) => top !== boxes[0].top || right > edge)) broken.push(word);
        }
    }
    return broken;
}"""
LEAST_LABEL = """() => Math.min(...[...document.querySelectorAll("svg text")].map((text) => {
    const { a, b } = text.getScreenCTM();
    return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
}))"""


@pytest.mark.parametrize("name", [*EXAMPLES, *AWKWARD])
def test_a_sheet_can_be_read_at_any_width(tab, name):
    if tab.url != "about:blank":
        tab.goto("about:blank")
    tab.set_content(rendered(name, "html"))
    for width in (390, 800):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.evaluate(BROKEN) == []
        assert tab.evaluate(LEAST_LABEL) >= 9.99
    assert tab.evaluate(CLASHES) == []

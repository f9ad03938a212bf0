"""The report in Chromium: printed on A4, and on a phone."""

import re

import numpy as np
import pytest
from matplotlib.text import Text

from twodss import NoisePathAnalysis
from twodss._report import _drawing

pytestmark = [pytest.mark.pictures, pytest.mark.filterwarnings("ignore::UserWarning")]
PHONE = 390
A4 = round((210 - 2 * 16) / 25.4 * 96)  # pixels between the margins
NAMES = {
    "up": "Fusobacterium_nucleatum",
    "down": "k__Bacteria|p__Firmicutes|c__Clostridia|g__Parvimonas|s__Parvimonas_micra",
    "x2": "hsa-miR-1234-5p",
}
# The text of each element, with a newline wherever a line ends.
LINES = """elements => elements.map(element => {
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    let text = "", top = null;
    for (let node; (node = walker.nextNode()); ) {
        for (let i = 0; i < node.length; i++) {
            const range = new Range();
            range.setStart(node, i);
            range.setEnd(node, i + 1);
            const here = range.getBoundingClientRect().top;
            text += (top !== null && here > top + 4 ? "\\n" : "") + node.data[i];
            top = here;
        }
    }
    return text;
})"""
CUT_OFF = """width => [...document.querySelectorAll("td, th, img, pre, p, li")]
    .filter(e => e.getBoundingClientRect().right > width || e.scrollWidth > e.clientWidth + 1)
    .map(e => e.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def report(simulate, tmp_path_factory):
    """A report with every column and figure; and the smallest text in each narrow figure."""
    X, y = simulate("logistic", p=12)
    X["x3"] = X["up"] + 0.05 * X["x3"]
    X = X.rename(columns=NAMES)
    options = {"cv": 3, "deltas": [0.1, 0.5, 1], "n_replicates": 4, "random_state": 0}
    fitted = NoisePathAnalysis(
        "logistic", n_features_to_select=6, error=0.1 * X.std(), progress=False, **options
    ).fit(X, y)
    fitted.panel(4)
    smallest = []

    class Canvas(_drawing.FigureCanvasAgg):
        def print_png(self, *arguments, **keywords):
            super().print_png(*arguments, **keywords)
            texts = [text for text in self.figure.findobj(Text) if text.get_text()]
            if self.figure.get_figwidth() == _drawing.NARROW:
                smallest.append(min(text.get_fontsize() for text in texts))
            for ax in self.figure.axes:
                for label in filter(Text.get_text, (ax.title, ax.xaxis.label)):
                    extent = label.get_window_extent()
                    assert 0 <= extent.x0 < extent.x1 <= self.figure.bbox.width, label

    path = tmp_path_factory.mktemp("layout") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_drawing, "FigureCanvasAgg", Canvas)
        fitted.report(path, include_data=True)
    return fitted, path, smallest


def opened(chromium, path, width, media):
    page = chromium.new_page(viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    page.goto(path.as_uri())
    return page


def assert_names_are_whole(page):
    shown = page.locator("td.name").evaluate_all(LINES)
    assert NAMES["up"] in shown and NAMES["x2"] in shown
    assert not [name for name in shown if re.search(r"[^\s|_:]\n\S", name)]


def test_it_prints_whole_on_a4(report, chromium):
    fitted, path, _ = report
    page = opened(chromium, path, A4, "print")
    assert page.evaluate(CUT_OFF, A4) == []
    assert page.locator("#ranking th:visible").all_inner_texts()[-3:] == [
        "q-value",
        "signal",
        "reliability",
    ]
    assert page.inner_text("#formula pre") == fitted.panel_.formula()
    assert_names_are_whole(page)
    n_figures = page.locator("img").count()
    assert page.locator("img:visible").count() == n_figures >= 15
    assert page.pdf(format="A4").count(b"/Subtype /Image") == n_figures


def test_it_reads_on_a_phone(report, chromium):
    _, path, smallest = report
    page = opened(chromium, path, PHONE, "screen")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert page.evaluate(CUT_OFF, PHONE) == []
    assert_names_are_whole(page)
    images = page.evaluate("[...document.images].map(i => [i.naturalWidth, i.clientWidth])")
    drawn, shown = np.transpose(images)
    assert len(smallest) == len(drawn) and set(drawn) == {780}  # each is the narrow version
    assert min(smallest) / 72 * shown.min() / _drawing.NARROW >= 10  # pixels

import json
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/evidence/*.md")),
    *sorted(ROOT.glob("notebooks/*.ipynb")),
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+\.\w+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


# The maintainers' plain copies of the studies, and the ids that only their rat table has.
PRIVATE = re.compile(
    r"(?:cohorts|remeasured|known_truth)/\w+\.csv|shared/data|rat_eye\.csv|\brat\d{3}\b"
    r"|environ\W+(?:get\W+)?TWODSS_RAT_EYE"
)


def written_text(page):
    """A page without a notebook's outputs, which name whatever the data name."""
    text = page.read_text("utf-8")
    if page.suffix != ".ipynb":
        return text
    return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"])


def test_nothing_relies_on_data_that_a_user_cannot_get():
    pages = {*PAGES, *ROOT.glob("docs/*/*.md"), *ROOT.glob("docs/*/*.py")}
    pages |= set(ROOT.glob("benchmarks/*.py"))
    pages -= {ROOT / "docs/data.md", ROOT / "docs/development.md"}  # which explain the copies
    found = {page.name: PRIVATE.findall(written_text(page)) for page in pages}
    assert {name: files for name, files in found.items() if files} == {}


def test_the_manual_has_at_most_30000_words():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 30_000

import re
from pathlib import Path

import pytest
from gnuradio import denm

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    named = re.findall(
        r"\b(?:benchmarks|examples|tests)/[a-z\d_/]+\.(?:py|grc)\b", page.read_text()
    )
    assert broken + [name for name in named if not (ROOT / name).exists()] == []


def test_every_block_and_example_is_listed():
    listed = set(re.findall(r"`([\w.]+)`", prose(ROOT / "docs" / "blocks.md")))
    blocks = {name for name in denm.__all__ if (ROOT / f"grc/denm_{name}.block.yml").exists()}
    examples = {path.name for path in (ROOT / "examples").glob("*.*")}
    assert (blocks | examples) - listed == set()

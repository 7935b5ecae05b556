"""The manual's links lead somewhere, and its reference has every public name."""

import re
from pathlib import Path

import pytest

import contact_sls_core as cs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_has_its_file_and_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: contact_sls_core\.(\w+)$", (ROOT / "docs/reference/api.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(cs.__all__)

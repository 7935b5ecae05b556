"""The manual's links and commands work, and its reference has every public name and option."""

import re
import shlex
from dataclasses import asdict
from pathlib import Path

import pytest

import contact_sls_core as cs
from contact_sls_core.cli.main import parse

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


def test_the_navigation_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(ROOT / "docs" / name for name in listed) == PAGES[1:]


def test_every_page_that_the_source_names_exists():
    folders = "contact_sls_core", "contact_sls_ros", "config", "msg", "examples", "benchmarks"
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.*")]
    texts = [f.read_text("utf-8") for f in files if f.suffix in (".py", ".yaml", ".xml", ".msg")]
    named = set(re.findall(r"docs/[\w/-]+\.md", "\n".join(texts)))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_command_line_accepts_every_command_that_is_shown():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = re.findall(r"^ *contact-sls (.*)", "\n".join(text.split("```")[1::2]), re.MULTILINE)
    assert commands
    for command in commands:
        words = shlex.split(command, comments=True)
        assert parse(words).command == words[0]


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: contact_sls_core\.(\w+)$", (ROOT / "docs/reference/api.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(cs.__all__)


def test_the_table_of_options_has_every_option_with_its_default():
    page = (ROOT / "docs/reference/options.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+\.\w+)` \| (.*?) \|", page, re.MULTILINE))
    groups = asdict(cs.SolverOptions()).items()
    defaults = {f"{group}.{name}": value for group, own in groups for name, value in own.items()}
    assert listed.keys() == defaults.keys()
    for name, value in defaults.items():
        if value is not None:  # the others depend on the contact model
            assert listed[name] == (str(value) if isinstance(value, bool) else f"{value:g}"), name

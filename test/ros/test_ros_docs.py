import re
from pathlib import Path

from contact_sls_ros.control.outcome import Code
from contact_sls_ros.settings.nodes import GROUPS

PAGE = (Path(__file__).parents[2] / "docs/reference/ros.md").read_text(encoding="utf-8")


def test_the_page_lists_exactly_the_error_codes():
    listed = re.findall(r"^\| (\d+) \| `(\w+)` \|", PAGE, re.MULTILINE)
    assert listed == [(str(code.value), code.name) for code in Code]


def test_the_page_lists_exactly_the_parameters_with_their_descriptions():
    section = PAGE.partition("## Parameters")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| `([\w.]+)` \|", section, re.MULTILINE)
    assert listed == [group.PREFIX + name for group in GROUPS for name in group.rules()]
    for group in GROUPS:
        for name, rule in group.rules().items():
            row = rf"^\| `{group.PREFIX}{name}` \| .*? \| {re.escape(rule.description)}(: | \|)"
            assert re.search(row, section, re.MULTILINE), group.PREFIX + name

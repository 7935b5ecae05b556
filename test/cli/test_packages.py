"""What the two packages keep where."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_ros_package_imports_nothing_from_the_command_line():
    files = [*(ROOT / "contact_sls_ros").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    names = {name for path in files for name in imported_names(path)}
    used = {name.split(".")[1] for name in names if name.startswith("contact_sls_core.")}
    assert "console" in used and "cli" not in used


def test_the_librarys_root_holds_only_what_users_import():
    names = {path.name for path in (ROOT / "contact_sls_core").glob("*.py")}
    assert names == {"__init__.py", "exceptions.py"}

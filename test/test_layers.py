"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = "base runtime linalg scene policy drawing physics contact terms models problem certify optimize feedback planners calibration starter plots viewer studies console cli"  # noqa: E501
LAZY = ("contact_sls_core.scene.scenario", "contact_sls_core.contact.system")  # Scenario.system


def imports():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in (ROOT / "contact_sls_core").rglob("*.py")
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                named = {base, *(f"{base}.{alias.name}" for alias in node.names)}
                graph[name] |= {other for other in named & files.keys() if (name, other) != LAZY}
    return graph


def test_no_modules_import_each_other():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_each_package_imports_only_from_those_before_it():
    rank = {layer: index for index, layer in enumerate(LAYERS.split())}
    for name, others in imports().items():
        own = rank.get(name.split(".")[1], len(rank))
        assert not [other for other in others if rank.get(other.split(".")[1], 0) > own], name


def test_the_planners_import_only_from_those_before_them():
    order = "options kinematics trajopt request leg ranking assessment refinement skill skills advice search compilation reference solve recovery __init__"  # noqa: E501
    rank = {part: index for index, part in enumerate(order.split())}
    prefix, graph = "contact_sls_core.planners.", imports()
    ranks = {name: rank[name.split(".")[2]] for name in graph if name.startswith(prefix)}
    assert len(set(ranks.values())) == len(rank)
    for name, own in ranks.items():
        assert not [other for other in graph[name] if ranks.get(other, 0) > own], name

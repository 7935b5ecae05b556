"""Motions and contact models are asked what they do, and only their owners know their names."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MOTIONS = {"line", "planar", "spatial", "LINE", "PLANAR", "SPATIAL"}
MOTIONS |= {"LineMotion", "PlanarMotion", "SpatialMotion"}
MODELS = {"paper", "physical", "PaperModel", "PhysicalModel", "PaperLaws", "PhysicalLaws"}
POSE_SIZES = {"-3", "-4", "-6", "-7"}  # a planar pose or a turn, a quaternion, a tangent, a pose


def named(nodes, names):
    """Return those of the names that the nodes hold, as strings or as identifiers."""
    parts = [part for node in nodes for part in getattr(node, "elts", [node])]
    strings = {part.value for part in parts if isinstance(part, ast.Constant)}
    identifiers = {
        part.id for part in parts if isinstance(part, ast.Name) and not part.id.islower()
    }
    return names & (strings | identifiers)


def tells_apart(node, names):
    """Return whether the node is a comparison, a case, a type test or a table of the names."""
    match node:
        case ast.Compare():
            return bool(named([node.left, *node.comparators], names))
        case ast.MatchValue():
            return bool(named([node.value], names))
        case ast.Call(func=ast.Name(id="isinstance")):
            return bool(named(node.args, names))
        case ast.Dict():
            return len(named(node.keys, names)) > 1
    return False


def compares_motions(node):
    return tells_apart(node, MOTIONS)


def compares_models(node):
    return tells_apart(node, MODELS)


def slices_a_pose(node):
    """Return whether a slice counts a pose from the end, or takes all that follows the joints."""
    if not isinstance(node, ast.Slice):
        return False
    lower, upper = (ast.unparse(bound) if bound else "" for bound in (node.lower, node.upper))
    return bool({lower, upper} & POSE_SIZES) or (lower.endswith(".n_joints") and not upper)


def places(finds):
    return [
        (path.relative_to(ROOT).as_posix().removeprefix("contact_sls_core/"), node.lineno)
        for path in sorted(ROOT.glob("contact_sls_*/**/*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if finds(node)
    ]


@pytest.mark.parametrize(
    ("finds", "allowed"),
    [
        (compares_motions, ()),
        (compares_models, ()),
        # The kernel has no `StateSpace`, and the console slices a user's words.
        (slices_a_pose, ("scene/motions.py", "contact/kinematics.py", "console/values.py")),
    ],
)
def test_only_the_owners_know_names_and_layouts(finds, allowed):
    assert [one for one in places(finds) if not one[0].startswith(allowed)] == []


@pytest.mark.parametrize(
    ("finds", "source", "count"),
    [
        (compares_motions, 'a == "planar" or b not in ("line", "spatial") or c is SPATIAL', 3),
        (compares_motions, '{"line": 0, "planar": 2}[a], isinstance(a, PlanarMotion)', 2),
        (compares_motions, 'StateSpace(0, "spatial"), {"line": 3}, mark.line != line', 0),
        (compares_models, 'match a:\n case "paper": b = "physical" != a', 2),
        (slices_a_pose, "x[-3:], x[..., :-7], x[:, space.n_joints :]", 3),
        (slices_a_pose, "x[-1], x[:-1], x[1:], x[space.pose]", 0),
    ],
)
def test_the_search_finds_what_it_should(finds, source, count):
    assert sum(map(finds, ast.walk(ast.parse(source)))) == count

"""Inertia, reach and footprint of shapes, against Coal and closed forms."""

import numpy as np
import pytest
from scene_files import YAML, edited, load, names, refusal
from scipy.spatial.transform import Rotation

from contact_sls_core.scene.description import OBJECT, Shape
from contact_sls_core.scene.extents import reach
from contact_sls_core.scene.files.placements import placement
from contact_sls_core.scene.inertia import mass_properties

coal = pytest.importorskip("coal")  # Pinocchio 2 rules it out

BOX = "    - {type: box, size: [0.2, 0.1, 0.3]}\n"
TEE = BOX + "    - {type: box, size: [0.1, 0.2, 0.3], position: [0, 0.15, 0]}\n"
SOLIDS = {
    "sphere": (coal.Sphere, (0.2,)),
    "capsule": (coal.Capsule, (0.1, 0.5)),
    "cylinder": (coal.Cylinder, (0.1, 0.5)),
    "box": (coal.Box, (0.1, 0.2, 0.4)),
}
PLACED = placement([0.3, -0.2, 0.1], [0.4, 0.9, -2.0])


def test_rpy_is_that_of_urdf():
    assert PLACED[:3, :3] == pytest.approx(Rotation.from_euler("xyz", [0.4, 0.9, -2.0]).as_matrix())


@pytest.mark.parametrize("kind", SOLIDS)
def test_mass_properties_and_reach_match_coal(kind):
    solid, turn = SOLIDS[kind][0](*SOLIDS[kind][1]), PLACED[:3, :3]
    shape = Shape("", kind, OBJECT, PLACED, SOLIDS[kind][1])
    volume, centroid, gyration = mass_properties([shape])
    assert volume == pytest.approx(solid.computeVolume())
    assert centroid == pytest.approx(PLACED[:3, 3])
    assert volume * gyration == pytest.approx(turn @ solid.computeMomentofInertia() @ turn.T)
    direction = np.array([2.0, -1.0, 2.0]) / 3
    wall, where = (
        coal.Halfspace(-direction, -5.0),
        coal.Transform3s(turn.copy(), PLACED[:3, 3].copy()),
    )
    gap = coal.distance(
        solid, where, wall, coal.Transform3s(), coal.DistanceRequest(), coal.DistanceResult()
    )
    assert reach(shape, direction) == pytest.approx(5.0 - gap, abs=1e-6)


def test_a_polytope_weighs_what_the_same_box_does():
    corners = np.array([(x, y, z) for x in (0, 0.1) for y in (0, 0.2) for z in (0, 0.4)])
    box = Shape("", "box", OBJECT, PLACED @ placement([0.05, 0.1, 0.2]), (0.1, 0.2, 0.4))
    polytope = Shape("", "polytope", OBJECT, PLACED, vertices=corners)
    for ours, theirs in zip(mass_properties([polytope]), mass_properties([box]), strict=True):
        assert ours == pytest.approx(theirs)


def test_a_compound_object_is_placed_about_its_centre_of_mass(tmp_path):
    assert "center_of_mass: [0.0, 0.075, 0.0]" in refusal(tmp_path, edited(YAML, BOX, TEE)).cause
    scenario = load(tmp_path, edited(YAML, BOX, TEE + "  center_of_mass: [0, 0.075, 0]\n"))
    parts = [shape for shape in scenario.scene.shapes if shape.body == OBJECT]
    assert [part.placement[1, 3] for part in parts] == pytest.approx([-0.075, 0.075])
    assert scenario.scene.object.inertia[2, 2] == pytest.approx(0.6 * (0.05 / 12 + 0.075**2))
    assert names(scenario, scenario.scene.contacts)[:2] == [
        ("fore", "object/0"),
        ("fore", "object/1"),
    ]


def test_a_spatial_object_rests_on_the_table_that_a_planar_one_ignores(tmp_path):
    text = edited(
        YAML[: YAML.index("region:")],
        *(
            "planar",
            "spatial",
            "  height: 0.15\n",
            "",
            "type: cylinder",
            "contact: no, type: cylinder",
        ),
        *("[0.5, 0.1, 0]", "[0.5, 0.1, 0.15, 0, 0, 0.707, 0.707]"),
        *("[0.4, -0.1, 1.5707963267948966]", "{position: [0.5, 0.1, 15 cm], rpy: [0, 0, 90 deg]}"),
    )
    scenario = load(tmp_path, text)
    assert [name for name, _ in names(scenario, scenario.scene.contacts)] == [
        "fore",
        "tool",
        "table",
    ]
    assert scenario.x0[2:] == pytest.approx(scenario.goal)
    assert scenario.goal[3:] == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])

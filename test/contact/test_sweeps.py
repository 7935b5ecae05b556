"""Distances between steps and over tubes, against dense samples."""

import numpy as np
import pytest
from random_scenes import arm_scene, loose_object_scene, placement, random_state

from contact_sls_core.contact.distances import Distances
from contact_sls_core.contact.sweep import find_dips, first_overlaps
from contact_sls_core.contact.tube_distances import least_distances
from contact_sls_core.policy.certificate import Margin
from contact_sls_core.policy.tube import Tube
from contact_sls_core.scene.description import OBJECT, WORLD, Shape

CASES = [
    ("planar", "capsule", "box"),
    ("planar", "box", "cylinder"),
    ("spatial", "sphere", "box"),
    ("spatial", "box", "capsule"),
]


def wandering(rng, motion, *kinds, size=0.3):
    scene = arm_scene(rng, motion, *kinds)
    space, states = scene.space, [random_state(rng, scene)]
    for _ in range(3):
        step = rng.normal(size=space.size) * space.tangent(size, 0.2 * size, 2 * size)
        states.append(space.retract(states[-1], step))
    return Distances(scene, [(0, 1), (1, 2), (0, 2)]), np.array(states)


def along(space, states, fractions):
    """States (fractions, steps, size) on the straight line of each step."""
    moves = fractions[:, None, None] * space.difference(states[1:], states[:-1])
    return space.retract(np.broadcast_to(states[:-1], (len(moves), *states[:-1].shape)), moves)


@pytest.mark.parametrize("case", CASES)
def test_every_breach_between_two_states_is_found_and_none_is_invented(case):
    rng, breaches = np.random.default_rng(0), 0
    for _ in range(15):
        distances, states = wandering(rng, *case)
        dense = distances.at(along(distances.space, states, np.linspace(0, 1, 101)))
        at_states, least = distances.at(states), dense.min(axis=0)
        required = np.maximum(least.min(axis=0), 0.0) + 1e-3
        found = np.minimum(at_states[1:], at_states[:-1])
        dips = find_dips(distances, states, at_states, required)
        hidden = (least < required - 1e-5) & (found >= required)
        found[dips.motion, dips.pair] = dips.distance
        assert (found < required)[hidden].all()
        places = along(distances.space, states, dips.fraction)[range(len(dips.pair)), dips.motion]
        there = distances.measure(places, dips.pair).distances
        np.testing.assert_allclose(there, dips.distance, atol=1e-4)
        breaches += hidden.sum()
    assert breaches > 3


@pytest.mark.parametrize(
    "case", [*CASES[:2], *(pytest.param(case, marks=pytest.mark.slow) for case in CASES[2:])]
)
def test_the_first_overlap_is_found(case):
    rng, overlaps = np.random.default_rng(1), 0
    for _ in range(10):
        distances, states = wandering(rng, *case)
        dense = distances.at(along(distances.space, states, np.linspace(0, 1, 101))).min(axis=0)
        times = first_overlaps(distances, states, 2e-4, 8e-4)
        for pair, deep in enumerate(dense.T < -1e-3):
            assert not deep.any() or times[pair] <= deep.argmax() + 1
            assert np.isinf(times[pair]) or dense[min(int(times[pair]), 2), pair] < 2e-3
            overlaps += deep.any()
    assert overlaps > 0


@pytest.mark.parametrize("case", CASES)
def test_no_state_of_a_tube_is_closer_than_its_bound_and_the_bound_is_tight(case):
    rng, gaps, turn = np.random.default_rng(2), [], 0.5 if case[0] == "planar" else 0.15
    for _ in range(4):
        distances, states = wandering(rng, *case, size=0.1)
        space = distances.space
        radii = rng.uniform(0.3, 1, (4, space.size)) * space.tangent(0.03, 0.02, turn)
        offsets = rng.normal(size=radii.shape) * 0.3 * radii
        middle, none = space.flat(states) + offsets, np.zeros((3, space.n_joints))
        tube = Tube(space, states, middle - radii, middle + radii, none, none)
        times = rng.choice([0.0, 1.0, *rng.uniform(size=8)], 400)
        places = np.clip(rng.uniform(-3, 3, (400, 1, space.size)), -1, 1) * radii + offsets
        places = places[:, :-1] + times[:, None, None] * np.diff(places, axis=1)
        sampled = distances.at(space.retract(along(space, states, times), places)).min(axis=(0, 1))
        bounds, attained = least_distances(distances, tube, sampled)
        assert (bounds.min(axis=0) <= sampled + 1e-9).all()
        assert (bounds.min(axis=0) <= attained.min(axis=0) + 1e-9).all()
        gaps.append(attained.min(axis=0) - bounds.min(axis=0))
    assert np.median(gaps) < 0.01


def test_the_bound_for_a_box_that_may_spin_beside_a_post_is_the_closed_form():
    post = Shape("post", "cylinder", WORLD, placement((0.3, 0.25, 0)), (0.03, 0.1))
    scene = loose_object_scene(post, Shape("box", "box", OBJECT, size=(0.1, 0.1, 0.05)), "planar")
    states, radii, none = np.zeros((2, 4)), np.array([0.0, 0.17, 0.15, 1.5]), np.zeros((1, 1))
    tube = Tube(scene.space, states, states - radii, states + radii, none, none)
    least, distances = np.hypot(0.13, 0.1) - 0.03 - np.hypot(0.05, 0.05), Distances(scene, [(0, 1)])
    assert least_distances(distances, tube, np.array([least - 1e-3]))[0].min() >= least - 1.01e-3
    bounds, attained = least_distances(distances, tube, np.array([least + 0.01]))
    assert least - 0.005 < bounds.min() <= attained.min() < least + 0.002


def test_a_margin_that_is_only_a_bound_says_so():
    assert str(Margin("gap", 3, -0.2, "m")) == "gap is broken by 0.2 m at step 3"
    assert "met by at least 0.2 m" in str(Margin("gap", 3, 0.2, "m", 0.3))
    assert "broken by at least 0.1 m and at most 0.2 m" in str(Margin("gap", 3, -0.2, "m", -0.1))
    doubtful = str(Margin("gap", 3, -0.2, "m", 0.05))
    assert "may be broken" in doubtful and "only a bound" in doubtful and "by 0.05 m" in doubtful

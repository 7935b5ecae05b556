"""What a job's runs show of the friction and the support."""

import numpy as np
import pytest
from measured_runs import pushed

import contact_sls_core as cs
from contact_sls_core.calibration.running import describe_changes, informed
from contact_sls_core.scene.support import support_of


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_within_the_declared_ranges_changes_nothing(seed):
    scenario = cs.load_scenario("push_box")
    factors = np.random.default_rng(seed).uniform(0.82, 1.18, 3)
    cell = dict(zip(("friction", "table_friction", "support"), factors, strict=True))
    assert informed(scenario, [pushed(scenario, seed, **cell)]) is scenario


def test_slippery_links_are_found_and_named():
    scenario = cs.load_scenario("push_box")
    found = informed(scenario, [pushed(scenario, friction=0.2)])
    link = scenario.scene.link_contacts[0][0]
    ratio = found.scene.shapes[link].friction / scenario.scene.shapes[link].friction
    assert ratio == pytest.approx(0.2, rel=0.4)
    assert describe_changes(scenario, found)[0].startswith("a friction at the links of 0.")


def test_a_support_off_the_centre_is_found():
    scenario = cs.load_scenario("push_box")
    found = informed(scenario, [pushed(scenario, offset_y=0.02)])
    assert support_of(found.scene).center[1] == pytest.approx(0.02, abs=0.006)


def test_one_shove_or_too_few_samples_change_nothing():
    scenario = cs.load_scenario("push_box")
    states, commands = pushed(scenario)
    states[-1, 2:] += 0.025, -0.02, 0.0
    assert informed(scenario, [cs.Trajectory(states, commands)]) is scenario
    states, commands = pushed(scenario, friction=0.2)
    assert informed(scenario, [cs.Trajectory(states[:4], commands[:3])]) is scenario

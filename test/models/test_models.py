"""What each contact model adds to a scenario."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.draws import draw
from contact_sls_core.certify.options import Taper, TubeOptions
from contact_sls_core.contact.step import MASS, SURFACE
from contact_sls_core.models import MODELS, model_of
from contact_sls_core.scene.laws import LAWS
from contact_sls_core.scene.uncertainty import Uncertainty


def test_a_model_is_found_by_its_scenario_its_scene_or_its_name():
    scenario = cs.load_scenario("push_box")
    assert model_of(scenario) is model_of(scenario.scene) is model_of("physical")
    assert model_of(scenario).has_dry_friction
    assert not model_of(scenario.with_model("paper")).has_dry_friction
    assert all(isinstance(MODELS[name], type(laws)) for name, laws in LAWS.items())
    with pytest.raises(cs.InputError, match="physical"):
        model_of("physcal")


@pytest.mark.parametrize("name", MODELS)
def test_a_model_fills_every_open_option_and_keeps_those_that_are_given(name):
    options = cs.SolverOptions().for_model(name).tube
    assert all(getattr(options, entry.name) is not None for entry in fields(options))
    given = TubeOptions(least_scale=1.0, slip_share=0.0, taper=Taper(0)).for_model(name)
    assert (given.least_scale, given.slip_share, given.taper.steps) == (1.0, 0.0, 0)


@pytest.mark.parametrize(("name", "surface", "late"), [("paper", 0, 0), ("physical", 5e-4, 0.1)])
def test_only_the_physical_model_draws_errors_that_nobody_declared(name, surface, late):
    scenario = cs.load_scenario("push_box").with_model(name).with_uncertainty(Uncertainty(mass=0.2))
    samples = draw(scenario, 64, np.random.default_rng(0), corners=True)[1]
    assert np.unique(samples.parameters[:, MASS]) == pytest.approx([0.8, 1.2])
    assert np.abs(samples.parameters[:, SURFACE]) == pytest.approx(surface)
    assert samples.latency.max(initial=0.0) == pytest.approx(late)


def test_the_laws_need_numpy_alone():
    code = """
import sys
import contact_sls_core.scene.laws
assert not {"numba", "scipy", "pinocchio"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)

"""Every solver option that was ever released is still accepted."""

import json
import pickle
import warnings
from dataclasses import fields, is_dataclass, replace
from importlib import import_module
from importlib.resources import files

import numpy as np
import pytest

import contact_sls_core as cs

RELEASED = json.loads(
    files("contact_sls_core.compat").joinpath("released_options.json").read_text()
)
MODULES = {
    "planners.search_options": "ScaleOptions StartOptions SearchOptions SearchRound Finalist",
    "planners.refinement_options": "ContinuationOptions TighteningOptions",
    "planners.sequences.options": "SequenceOptions",
    "planners.regrasps.options": "RegraspOptions",
    "planners.options": "SolverOptions PaperOptions BaselineOptions",
    "optimize.options": "SqpOptions DampingOptions",
    "feedback.options": "FeedbackOptions",
    "certify.options": "TubeOptions",
}
GROUPS = [(module, name) for module, names in MODULES.items() for name in names.split()]


def group(module, name):
    return getattr(import_module(f"contact_sls_core.{module}"), name)


@pytest.mark.parametrize(("module", "name"), GROUPS)
def test_each_released_option_can_be_read_and_given_at_its_old_path(module, name):
    kind = group(module, name)
    for option in RELEASED[name]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            given = replace(kind(), **{option: getattr(kind(), option)})
        is_retired = option not in {entry.name for entry in fields(kind)}
        assert pickle.loads(pickle.dumps(given)) == kind()
        assert (
            any(f"{name}.{option} is retired" in str(one.message) for one in caught) == is_retired
        )


def test_a_few_dozen_options_are_left_of_the_released_ones():
    def count(options):
        values = [getattr(options, entry.name) for entry in fields(options)]
        return sum(count(value) if is_dataclass(value) else 1 for value in values)

    assert {name for _, name in GROUPS} == RELEASED.keys() - {"constants"}
    assert count(cs.SolverOptions()) <= 40


def test_a_retired_option_warns_its_caller_and_changes_nothing(planned):
    old = import_module("contact_sls_core.planners.search_options")
    with pytest.warns(DeprecationWarning) as caught:
        options = cs.SolverOptions(
            search=old.SearchOptions(rounds=(old.SearchRound(2, old.HEAVY, (old.Finalist(1),)),)),
            sqp=group("optimize.options", "SqpOptions")(patience=1),
        )
    assert len(caught) == 2 and {one.filename for one in caught} == {__file__}
    plan = cs.solve(cs.load_scenario("pusher"), options=options)
    np.testing.assert_array_equal(plan.commands, planned("pusher").commands)


def test_an_option_that_never_existed_is_refused():
    with pytest.raises(TypeError, match="roundz"):
        cs.SolverOptions(roundz=3)
    with pytest.raises(AttributeError, match="roundz"):
        _ = cs.SolverOptions().roundz

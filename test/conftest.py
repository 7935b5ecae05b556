from functools import cache

import pytest

import contact_sls_core as cs


@pytest.fixture(scope="session")
def planned():
    """``planned(name)``: the default plan of a bundled scenario, solved once per test run."""
    return cache(lambda name: cs.solve(cs.load_scenario(name)))

import fcntl
import os
from functools import cache
from pathlib import Path

import pytest

import contact_sls_core as cs


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: `make test-all` runs it, and `make test` does not")


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    """``planned(name)``: the default plan of a bundled scenario, solved once per test run.

    The two halves of ``make test`` share them through the fresh folder in ``TEST_PLANS``.
    """
    folder = Path(os.environ.get("TEST_PLANS") or tmp_path_factory.mktemp("plans"))

    @cache
    def plan(name):
        with open(folder / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (path := folder / f"{name}.npz").exists():
                cs.solve(cs.load_scenario(name)).save(path)
        return cs.load_plan(path)

    return plan

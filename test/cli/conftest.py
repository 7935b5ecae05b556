import json
from types import SimpleNamespace

import pytest
import yaml

import contact_sls_core as cs
from contact_sls_core.cli.main import main
from contact_sls_core.scene.loading import scenario_path


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs ``contact-sls`` in an empty folder; with ``--json``, ``.data`` is all of stdout."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capfd.readouterr()
        data = json.loads(out, parse_constant=_refuse) if "--json" in words else None
        return SimpleNamespace(code=code, out=out, err=err, data=data)

    return run


@pytest.fixture(scope="session")
def short(tmp_path_factory):
    """The file of a short, uncertain pusher with task ranges, under a name full of markup."""
    scenario = yaml.safe_load(scenario_path("pusher").read_text())
    del scenario["terminal_set"]
    scenario.update(
        name="=[/red] $\\oops$ ü",
        horizon=25,
        weights={"rate": 1, "command": 0.001, "terminal": 100},
        goal_tolerance={"position": "10 mm"},
        uncertainty={"position_noise": "0.5 mm", "start_position": "1 mm", "mass": "10%"},
        task_ranges={"start": {"x": [0.15, 0.25]}, "goal": {"x": [0.35, 0.5]}},
    )
    path = tmp_path_factory.mktemp("scenario") / "short.yaml"
    path.write_text(yaml.safe_dump(scenario))
    return path


@pytest.fixture(scope="session")
def short_plan(short):
    """The file of its plan."""
    path = short.with_suffix(".npz")
    cs.solve(cs.load_scenario(short)).save(path)
    return path

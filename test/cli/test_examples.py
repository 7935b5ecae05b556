import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def output_of(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return output_of


def test_plan_and_run(run):
    output = run("01_plan_and_run.py")
    assert output.startswith("certified") and float(re.search(r"ended (\S+) mm", output)[1]) < 10


def test_save_and_verify(run):
    output = run("02_save_and_verify.py")
    assert all(part in output for part in ("certified: True", "declared: passed", "noise: failed"))


def test_one_step(run):
    output = run("03_one_step.py")
    weights = [float(w) for w in re.findall(r"w = (\S+)", output)]
    assert "moves 0.00 mm" in output and len(weights) == 3 and all(1 <= w <= 2 for w in weights)


def test_own_cost_and_constraint(capsys, planned):
    names = runpy.run_path(str(EXAMPLES / "06_own_cost_and_constraint.py"))
    output, plan, plain = capsys.readouterr().out, names["plan"], planned("bucket")
    assert "certified: True" in output and "verified: True" in output
    assert "keep-out zone is met by" in output and "'keep-out zone' was not checked again" in output
    zone, wrist = names["KeepOut"](), names["QuietWrist"]()
    assert zone.values(plan).max() < 0 < zone.values(plain).max()
    assert wrist.total(plan) < 0.5 * wrist.total(plain)


def test_own_skill(run):
    output = run("08_own_skill.py")
    assert "certified: True" in output and "24 steps, by StraightPush" in output

"""Sliding an object by pressing on its top."""

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.planners.request import Request
from contact_sls_core.planners.skills.drag import Drag
from contact_sls_core.problem.problem import Problem
from contact_sls_core.runtime.context import SolveContext

TASK = """
version: 2
robots:
  - name: finger
    urdf: package://contact_sls_core/scene/robots/point_finger.urdf
    stiffness: 500
    friction: {friction}
    joints: {{x: {{start: 0}}, y: {{start: 0}}, z: {{start: 0.06}}}}
object:
  motion: spatial
  shapes: [{{type: box, size: [0.1, 0.14, 0.01]}}]
  mass: 0.3
  start: {{position: [0.02, 0, 0.005]}}
  goal: {{position: [-0.05, 0.04, 0.005], rpy: [0, 0, {turn}]}}
fixed:
  - {{name: table, type: box, size: [1, 1, 0.04], position: [0, 0, -0.02], friction: 0.3}}
uncertainty: {{position_noise: 1 mm, start_position: 2 mm, friction: 20%, mass: 20%}}
"""


@pytest.fixture
def start(tmp_path):
    def start_of(friction=0.9, turn=0):
        (tmp_path / "task.yaml").write_text(TASK.format(friction=friction, turn=turn))
        problem = Problem.of(cs.load_scenario(tmp_path / "task.yaml"))
        request = Request(problem, SolveContext(1), cs.SolverOptions().for_model("physical"), 0)
        return cs.Start(request, request.prover())

    return start_of


def test_a_flat_box_is_dragged_under_a_fingertip(start):
    class First(Drag):
        def cost(self, start, attempt):
            return super().cost(start, attempt) - 1.0

    plan = cs.solve(start().scenario, skills=[First()])
    assert plan.certificate.certified and plan.summary.skills == ("First",)
    runs = cs.simulate(plan, 2, plant="mujoco")
    assert runs.held.all() and (runs.states[..., 2] > 0.01).all()


def test_a_turn_or_a_slippery_tip_rules_a_drag_out(start):
    assert Drag().cost(start(), 0) < Drag().cost(start(turn=0.5), 0) == np.inf
    with pytest.raises(cs.SkillError, match="no link rubs enough"):
        list(Drag().propose(start(friction=0.3), 0))

"""Plan for a robot of your own, described in 04_own_robot.yaml, and try the plan on MuJoCo."""

from pathlib import Path

import contact_sls_core as cs
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.world import MujocoWorld

scenario = cs.load_scenario(Path(__file__).with_suffix(".yaml"))
plan = cs.solve(scenario)
print("certified" if plan.certificate.certified else f"not certified: {plan.certificate.reason}")

for name, feedback in (("with feedback", True), ("open loop", False)):
    states, _ = play(plan, MujocoWorld(scenario, seed=0), feedback=feedback)
    position, angle = scenario.goal_error(states[-1])
    exits = sum(not plan.tube.contains(k, x) for k, x in enumerate(states))
    print(
        f"{name}: {1e3 * position:.1f} mm and {angle:.3f} rad off, {exits} steps outside the tube"
    )

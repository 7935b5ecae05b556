"""Plan the bucket task, then run its controller on the exact dynamics."""

import contact_sls_core as cs

scenario = cs.load_scenario("bucket")
plan = cs.solve(scenario)  # the first run also compiles, for about a minute
print("certified" if plan.certificate.certified else f"not certified: {plan.certificate.reason}")

controller = plan.controller()  # it remembers past errors: take a fresh one for each run
x = scenario.x0
for k in range(scenario.horizon):
    u = controller.step(x)  # on a robot: measure x, and send u as the joints' setpoints
    x = scenario.system.step(x, u, kappa=0.0)
    if not plan.tube.contains(k + 1, x):
        raise SystemExit(f"left the tube at step {k + 1}")

position, angle = scenario.goal_error(x)
print(f"ended {1e3 * position:.1f} mm and {angle:.4f} rad from the goal")

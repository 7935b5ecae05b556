"""Add a cost and a constraint of your own to the bucket task, and certify the plan against them."""

import contact_sls_core as cs

scenario = cs.load_scenario("bucket")
POSITION = scenario.space.position  # where the object's x and y lie in a state
WRIST = scenario.scene.joint_names.index("right_A6")


class QuietWrist(cs.Cost):
    def values(self, path):  # the cost is the sum of the squares of these
        return 2.0 * (path.commands[..., WRIST] - scenario.u0[WRIST])


class KeepOut(cs.Constraint):
    name, center, radius = "keep-out zone", (-0.08, 0.42), 0.04
    curvature = 1.0 / radius  # this bounds the second derivative, and so the values over a tube

    def values(self, path):  # these must be at most 0; near the zone's edge they are metres
        squares = ((path.states[..., POSITION] - self.center) ** 2).sum(axis=-1)
        return (self.radius**2 - squares) / (2.0 * self.radius)


plan = cs.solve(scenario, costs=[QuietWrist()], constraints=[KeepOut()])
print(f"certified: {plan.certificate.certified} {plan.certificate.reason}")
print(next(margin for margin in plan.certificate.margins if margin.constraint == KeepOut.name))
print("chance of success:", plan.chance_of_success)

print(*cs.verify(plan, 200).caveats)  # a plan holds the constraint's name, but not its code
print("verified:", cs.verify(plan, 1000, seed=0, constraints=[KeepOut()]).passed)

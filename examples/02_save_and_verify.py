"""Plan another task, save the plan, load it again and check it on fresh rollouts."""

from dataclasses import replace

import contact_sls_core as cs

scenario = cs.load_scenario("bucket_random").with_task(
    object_start=(0.0, 0.6, 0.0),  # x and y in m, theta in rad
    object_goal=(0.1, 0.4, 0.3),
)
cs.solve(scenario, seed=1).save("my_task.npz")

plan = cs.load_plan("my_task.npz")  # self-contained: loading and running it need only NumPy
print(f"certified: {plan.certificate.certified} {plan.certificate.reason}")

declared = plan.scenario.uncertainty
noisier = replace(declared, position_noise=5 * declared.position_noise)
for name, uncertainty in (("as declared", declared), ("five times the noise", noisier)):
    check = cs.verify(plan, rollouts=1000, seed=0, uncertainty=uncertainty)
    verdict = "passed" if check.passed else "failed"
    print(f"{name}: {verdict}, {check.tube_exits} of {check.rollouts} rollouts left the tube")

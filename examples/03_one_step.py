"""One step of the pusher: what smoothing gives, what it costs, and the bound on that cost."""

import numpy as np

import contact_sls_core as cs

scenario = cs.load_scenario("pusher")
system, x = scenario.system, scenario.x0  # pusher at 0, object at 0.2: they touch after 0.1 m
u = np.array([0.08])  # not far enough, so the exact step leaves the object alone

exact = system.step(x, u, kappa=0.0)
print(f"exact: the object moves {1e3 * abs(exact[1] - x[1]):.2f} mm, so u has no gradient")

for kappa in (1e-3, 1e-4, 1e-5):
    model = system.linearize(x, u, kappa)  # x_next, A = dx_next/dx, B = dx_next/du, and E
    # The exact step is x_next + E w for some w in [1, 2], with one entry per contact.
    w = np.linalg.lstsq(model.E, exact - model.x_next, rcond=None)[0]
    print(
        f"kappa {kappa:g}: it moves {1e3 * (model.x_next[1] - x[1]):.2f} mm, "
        f"dx/du = {model.B[1, 0]:.4f}, E = {1e3 * model.E[1, 0]:.2f} mm, w = {w[0]:.3f}"
    )

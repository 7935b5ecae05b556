"""Plan from the measured state and run the plan, through the nodes.

Start them first, in another terminal:

    ros2 launch contact_sls sim.launch.py scenario:=bucket
"""

from contact_sls_ros.client import Client

with Client() as client:
    plan = client.plan(goal=(0.0, 0.35, 0.0))
    print(f"certified: {plan.certificate.certified} {plan.certificate.reason}")
    print(f"chance of success: {plan.certificate.chance_of_success}")
    for caveat in plan.certificate.caveats:
        print(f"caveat: {caveat}")

    result = client.execute(plan, replans=1)  # raises Failure if it is refused or stopped
    print(f"ended {1e3 * result.position_error:.1f} mm from the goal")
    print(f"to draw it: contact-sls plot {result.record}")

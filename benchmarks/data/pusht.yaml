version: 2
description: gym-pusht 0.1.8 as its source describes it, at the scale at which the T is 200 mm wide

robots:
  - name: agent
    urdf: pusht_agent.urdf
    # Its friction of 1 is set on the bodies, where Pymunk ignores it, so the shapes have none.
    friction: 0
    # It accelerates by 100 times its error less 20 times its velocity, and nothing holds it back.
    stiffness: 5000
    joints:
      x: {start: 0.1, damping: 1000}
      y: {start: 0.1, damping: 1000}

object:
  motion: planar
  shapes:
    - {type: box, size: [0.2, 0.05, 0.04], position: [0, 0.025, 0]}
    - {type: box, size: [0.05, 0.15, 0.04], position: [0, 0.125, 0]}
  center_of_mass: [0, 0.075, 0]
  # The block loses its velocity at every step, so its radius of gyration acts as a friction radius.
  support: {radius: 91.3 mm}
  height: 0.02
  mass: 0.3
  start: [0.4, 0.4, 0]
  goal: [0.37363, 0.47970, 45 deg]  # of the centre of mass, with the T's frame at 256 pixels

# Within this, the T covers 95% of its goal.
goal_tolerance: {position: 2.5 mm, angle: 0.025}

version: 1
description: An Allegro hand turns a cube on its palm by 90 degrees

robots:
  - name: hand
    urdf: package://contact_sls_core/scene/robots/allegro_right.urdf
    friction: 0.2
    stiffness: 1
    # The paper's limits, which are wider than a real hand's. Its start has the ring finger at
    # 10, 65, 50, 65 and the thumb at 21, 90, 90, 70 degrees, 0.6 and 4.9 mm inside the cube;
    # this is the nearest start that clears it by 0.05 mm, with thumb_0 kept off its limit.
    joints:
      index_0: {start: 0 deg, limits: [-0.57, 0.57]}
      index_1: {start: 60 deg, limits: [-0.296, 1.71]}
      index_2: {start: 90 deg, limits: [-0.274, 1.809]}
      index_3: {start: 40 deg, limits: [-0.327, 1.718]}
      middle_0: {start: 0 deg, limits: [-0.57, 0.57]}
      middle_1: {start: 10 deg, limits: [-0.296, 1.71]}
      middle_2: {start: 60 deg, limits: [-0.274, 1.809]}
      middle_3: {start: 50 deg, limits: [-0.327, 1.718]}
      ring_0: {start: 9.877 deg, limits: [-0.57, 0.57]}
      ring_1: {start: 64.713 deg, limits: [-0.296, 1.71]}
      ring_2: {start: 49.568 deg, limits: [-0.274, 1.809]}
      ring_3: {start: 64.757 deg, limits: [-0.327, 1.718]}
      thumb_0: {start: 21 deg, limits: [0.36, 1.496]}
      thumb_1: {start: 94.244 deg, limits: [-0.204, 1.744]}
      thumb_2: {start: 89.546 deg, limits: [-0.289, 1.744]}
      thumb_3: {start: 69.814 deg, limits: [-0.26, 1.819]}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.06, 0.06, 0.06]}
  density: 10
  start: {position: [0.0411, 0, 0.06]}
  goal: {position: [0.0411, 0, 0.06], rpy: [90 deg, 0, 0]}

gravity: [-50, 0, 0]  # the palm faces +x
clearances:
  - between: [index_*, middle_*, ring_*, thumb_*]

horizon: 50
time_step: 0.02
kappa: 1e-4
weights: {position: 300, angle: 10, command: 0.1, tube_terminal: 10}
goal_tolerance: {position: 3 mm, angle: 1.5 deg}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

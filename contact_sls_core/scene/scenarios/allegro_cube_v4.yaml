version: 1
description: The same turn within the limits of a real Allegro V4, under normal gravity

robots:
  - name: hand
    urdf: package://contact_sls_core/scene/robots/allegro_right.urdf
    friction: 0.2
    stiffness: 1
    joints:
      index_0: {start: 1 deg}
      index_1: {start: 60 deg}
      index_2: {start: 90 deg}
      index_3: {start: 40 deg}
      middle_0: {start: 0 deg}
      middle_1: {start: 10 deg}
      middle_2: {start: 60 deg}
      middle_3: {start: 50 deg}
      ring_0: {start: 10 deg}
      ring_1: {start: 64 deg}
      ring_2: {start: 49 deg}
      ring_3: {start: 64 deg}
      thumb_0: {start: 23 deg}
      thumb_1: {start: 64 deg}
      thumb_2: {start: 54 deg}
      thumb_3: {start: 96 deg}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.06, 0.06, 0.06]}
  density: 10
  start: {position: [0.0411, 0, 0.06]}
  goal: {position: [0.0411, 0, 0.06], rpy: [90 deg, 0, 0]}

gravity: [-9.81, 0, 0]  # the palm faces +x
clearances:
  - between: [index_*, middle_*, ring_*, thumb_*]

horizon: 50
time_step: 0.02
kappa: 1e-4
weights: {position: 300, angle: 10, command: 0.1, tube_terminal: 10}
goal_tolerance: {position: 3 mm, angle: 3 deg}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

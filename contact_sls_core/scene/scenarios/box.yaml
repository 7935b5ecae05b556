version: 1
description: Two soft iiwa arms draw in a box and turn it by 45 degrees

robots:  # each with a tool: a round pad of 67.5 mm radius that ends 59.5 mm past the flange
  - name: left
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7.urdf
    prefix: left_
    base: {position: [-0.65, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: 10 deg, stiffness: 10}
      A4: {start: -80 deg, stiffness: 5}
      A6: {start: -20 deg, stiffness: 5}
  - name: right
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7.urdf
    prefix: right_
    base: {position: [0.65, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: -10 deg, stiffness: 10}
      A4: {start: 80 deg, stiffness: 5}
      A6: {start: 20 deg, stiffness: 5}

object:
  motion: planar
  shapes:
    - {type: box, size: [0.25, 0.25, 0.25]}
  height: 0.34
  mass: 0.05
  inertia: 0.008
  start: [0, 0.52, 0]
  goal: [0, 0.3, 45 deg]

gravity: [0, 0, 0]
clearances:
  - between: [left, right]

horizon: 100
time_step: 0.02
kappa: 1e-3
geometry_kappa: 1e-3
weights: {position: 1, angle: 1, command: 0.1}
goal_tolerance: {position: 15 mm, angle: 0.02}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

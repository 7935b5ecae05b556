version: 1
description: Two soft iiwa arms move a bucket; studies draw its start and goal

robots:  # each with a tool: a round pad of 67.5 mm radius that ends 59.5 mm past the flange
  - name: left
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7.urdf
    prefix: left_
    base: {position: [-0.55, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: 0 deg, stiffness: 10}
      A4: {start: 0 deg, stiffness: 5}
      A6: {start: 0 deg, stiffness: 5}
  - name: right
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7.urdf
    prefix: right_
    base: {position: [0.55, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: 0 deg, stiffness: 10}
      A4: {start: 0 deg, stiffness: 5}
      A6: {start: 0 deg, stiffness: 5}

object:
  motion: planar
  shapes:
    - {type: cylinder, radius: 0.14, length: 0.3}
  height: 0.34
  mass: 0.05
  inertia: 0.008
  start: [0, 0.6, 0]
  goal: [0, 0.5, 0]

gravity: [0, 0, 0]
clearances:
  - between: [left, right]
region:
  - {name: table edge, normal: [0, 1], offset: 0.8}

horizon: 100
time_step: 0.02
kappa: 1e-3
weights: {position: 1, angle: 10, command: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

task_ranges:
  start: {x: [-0.25, 0.25], y: [0.45, 0.72]}
  goal: {x: [-0.2, 0.2], y: [0.35, 0.65], theta: [-0.5, 0.5]}

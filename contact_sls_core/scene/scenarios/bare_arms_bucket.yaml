version: 2
description: Two stiff arms without tools bring a bucket of 0.4 kg between them

robots:
  - name: left
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7_bare.urdf
    prefix: left_
    base: {position: [-0.65, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: 10 deg, stiffness: 1000}
      A4: {start: -70 deg, stiffness: 500}
      A6: {start: 40 deg, stiffness: 500}
  - name: right
    urdf: package://contact_sls_core/scene/robots/planar_iiwa7_bare.urdf
    prefix: right_
    base: {position: [0.65, 0, 0]}
    friction: 0.5
    joints:
      A1: {start: 30 deg, stiffness: 1000}
      A4: {start: 10 deg, stiffness: 500}
      A6: {start: 20 deg, stiffness: 500}

object:
  motion: planar
  shapes:
    - {type: cylinder, radius: 0.14, length: 0.3}
  height: 0.34
  mass: 0.4
  start: [-0.1, 0.55, 0]
  goal: [0, 0.3, 0]

clearances:
  - between: [left, right]

goal_tolerance: {position: 20 mm, angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

version: 2
description: A stick pushes a box by 0.3 m along a curve; without feedback it slips off

robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/point_pusher.urdf
    stiffness: 1000
    friction: 0.5
    joints:
      x: {start: -0.07}
      y: {start: 0}

object:
  motion: planar
  shapes:
    - {type: box, size: [0.1, 0.1, 0.05]}
  height: 0.025
  mass: 0.3
  start: [0, 0, 0]
  goal: [0.3, 0.06, 25 deg]

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.4}

goal_tolerance: {position: 20 mm, angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

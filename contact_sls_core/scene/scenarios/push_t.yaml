version: 2
description: A point pusher moves a T by 0.1 m and turns it by 90 degrees

robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/point_pusher.urdf
    stiffness: 1000
    friction: 0.5
    joints:
      x: {start: -0.06}
      y: {start: -0.07}

object:
  motion: planar
  shapes:
    - {type: box, size: [0.2, 0.05, 0.04]}
    - {type: box, size: [0.05, 0.15, 0.04], position: [0, -0.1, 0]}
  center_of_mass: [0, -0.04286, 0]
  height: 0.02
  mass: 0.3
  start: [0, 0, 0]
  goal: [0.1, 0, 90 deg]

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

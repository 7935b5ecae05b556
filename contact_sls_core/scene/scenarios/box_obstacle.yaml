version: 2
description: A point pusher takes a box around a post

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
  goal: [0.36, 0, 0]

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.4}
  - {name: post, type: cylinder, radius: 0.03, length: 0.1, position: [0.18, 0, 0.05], contact: false}

clearances:
  - {between: [object, post], distance: 5 mm}
  - {between: [pusher, post], distance: 5 mm}

goal_tolerance: {position: 20 mm, angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

version: 2
description: A fingertip presses on a flat box and drags it away from a wall

robots:
  - name: finger
    urdf: package://contact_sls_core/scene/robots/point_finger.urdf
    stiffness: 500
    friction: 1
    joints: {x: {start: 0}, y: {start: 0}, z: {start: 0.04}}

object:
  motion: spatial
  shapes: [{type: box, size: [0.12, 0.1, 0.02]}]
  mass: 0.2
  start: {position: [0, 0, 0.01]}
  goal: {position: [-0.1, 0, 0.01]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.3}
  - {name: wall, type: box, size: [0.04, 0.6, 0.2], position: [0.085, 0, 0.1], friction: 0.3}

clearances:
  - {between: [finger, table], distance: 2 mm}
  - {between: [finger, wall], distance: 2 mm}

goal_tolerance: {position: 10 mm, angle: 0.15}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

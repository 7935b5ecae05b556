version: 2
description: A fingertip stands a flat box up against a wall, and lets go

robots:
  - name: finger
    urdf: package://contact_sls_core/scene/robots/point_finger.urdf
    stiffness: 500
    friction: 1.0
    joints:
      x: {start: -0.135}
      y: {start: 0}
      z: {start: 0.025}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.12, 0.1, 0.04]}
  mass: 0.2
  start: {position: [-0.06, 0, 0.02]}
  goal: {position: [-0.02, 0, 0.06], rpy: [0, 90 deg, 0]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.3}
  - {name: wall, type: box, size: [0.04, 0.6, 0.3], position: [0.02, 0, 0.15], friction: 0.3}

clearances:
  - {between: [finger, table], distance: 2 mm}
  - {between: [finger, wall], distance: 2 mm}

release: true
max_drop: 5 mm
goal_tolerance: {position: 10 mm, angle: 0.1}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

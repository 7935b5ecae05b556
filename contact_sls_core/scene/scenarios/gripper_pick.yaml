version: 2
description: A parallel gripper picks up a 40 mm block and lifts it by 0.1 m

robots:
  - name: gripper
    urdf: package://contact_sls_core/scene/robots/gantry_gripper.urdf
    stiffness: 1000
    friction: 1
    contact_links: [left_finger, right_finger]
    joints:
      x: {start: 0}
      y: {start: 0}
      z: {start: 0.02}
      left: {start: 30 mm}
      right: {start: 30 mm}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.04, 0.04, 0.04]}
  mass: 0.1
  start: {position: [0, 0, 0.02]}
  goal: {position: [0, 0, 0.12]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.5}

clearances:
  - {between: ["*_finger", table], distance: 2 mm}
  - {between: [palm, object], distance: 2 mm}

goal_tolerance: {position: 10 mm, angle: 0.1}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

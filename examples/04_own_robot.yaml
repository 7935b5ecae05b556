version: 2
description: A Panda pushes a box across a table with its two fingertips

robots:
  - name: panda
    urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
    joints:
      panda_joint1: {start: 0, stiffness: 600}
      panda_joint2: {start: 18 deg, stiffness: 600}
      panda_joint3: {start: 0, stiffness: 600}
      panda_joint4: {start: -154.5 deg, stiffness: 600}
      panda_joint5: {start: 0, stiffness: 250}
      panda_joint6: {start: 172.5 deg, stiffness: 150}
      panda_joint7: {start: 45 deg, stiffness: 50}
    locked: {panda_finger_joint1: 40 mm}
    friction: 0.5
    contact_links: [panda_leftfinger, panda_rightfinger]
    shapes:
      panda_leftfinger: [{type: sphere, radius: 10 mm, position: [0, 8 mm, 45 mm]}]
      panda_rightfinger: [{type: sphere, radius: 10 mm, position: [0, -8 mm, 45 mm]}]

object:
  motion: planar
  shapes:
    - {type: box, size: [0.12, 0.18, 0.05]}
  height: 0.025
  mass: 0.3
  start: [0.48, 0, 0]
  goal: [0.65, 0.05, 20 deg]

fixed:
  - {name: table, type: box, size: [1.2, 1, 0.04], position: [0.4, 0, -0.02], friction: 0.4}

clearances:
  - {between: [panda_*finger, table], distance: 5 mm}
  - {between: [panda_hand, object], distance: 5 mm}

goal_tolerance: {position: 10 mm, angle: 3 deg}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

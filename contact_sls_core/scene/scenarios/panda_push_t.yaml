version: 2
description: A Panda with a stick moves a T by 0.1 m and turns it by 90 degrees

robots:
  - name: panda
    urdf: package://contact_sls_core/scene/robots/panda_stick.urdf
    joints:
      panda_joint1: {start: 0, stiffness: 600}
      panda_joint2: {start: 0.25 deg, stiffness: 600}
      panda_joint3: {start: 0, stiffness: 600}
      panda_joint4: {start: -158.14 deg, stiffness: 600}
      panda_joint5: {start: 0, stiffness: 250}
      panda_joint6: {start: 158.39 deg, stiffness: 150}
      panda_joint7: {start: 45 deg, stiffness: 50}
    friction: 0.5
    contact_links: [stick]

object:
  motion: planar
  shapes:
    - {type: box, size: [0.2, 0.05, 0.04]}
    - {type: box, size: [0.05, 0.15, 0.04], position: [0, -0.1, 0]}
  center_of_mass: [0, -0.04286, 0]
  height: 0.02
  mass: 0.3
  start: [0.45, 0.07, 0]
  goal: [0.55, 0.07, 90 deg]

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.4}

clearances:
  - {between: [stick, table], distance: 2 mm}
  - {between: [link*, object], distance: 5 mm}

goal_tolerance: {position: 20 mm, angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

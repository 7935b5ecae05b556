version: 2
description: A Panda takes a block over a wall, turns it by a quarter, puts it down and lets go

robots:
  - name: panda
    urdf: package://contact_sls_core/scene/robots/panda_stick.urdf
    shapes: {stick: []}  # the hand takes its place
    contact_links: []
    joints:
      panda_joint1: {start: 0, stiffness: 600}
      panda_joint2: {start: 0 deg, stiffness: 600}
      panda_joint3: {start: 0, stiffness: 600}
      panda_joint4: {start: -135 deg, stiffness: 600}
      panda_joint5: {start: 0, stiffness: 250}
      panda_joint6: {start: 135 deg, stiffness: 150}
      panda_joint7: {start: 45 deg, stiffness: 50}
  - name: gripper
    urdf: package://contact_sls_core/scene/robots/panda_hand.urdf
    mounted_on: stick
    base: {rpy: [0, 0, -45 deg]}
    friction: 1
    contact_links: ["*_finger"]
    joints:
      panda_finger_joint1: {start: 30 mm, stiffness: 1000}

object:
  motion: spatial
  shapes: [{type: box, size: [0.04, 0.04, 0.04]}]
  mass: 0.1
  start: {position: [0.5, -0.15, 0.02]}
  goal: {position: [0.5, 0.15, 0.02], rpy: [0, 0, 90 deg]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.5}
  - {name: wall, type: box, size: [0.4, 0.02, 0.1], position: [0.5, 0, 0.05], contact: false}

clearances:
  - {between: ["*_finger", table], distance: 2 mm}
  - {between: [hand, object], distance: 2 mm}
  - {between: [gripper, wall], distance: 5 mm}
  - {between: [object, wall], distance: 5 mm}

release: true
max_drop: 5 mm
goal_tolerance: {position: 10 mm, angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

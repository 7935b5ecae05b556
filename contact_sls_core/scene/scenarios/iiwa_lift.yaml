version: 2
description: Two 7-joint iiwas squeeze a box and lift it by 0.1 m

robots:  # each with a tool: a rubber ball of 50 mm radius on the flange
  - name: left
    urdf: package://contact_sls_core/scene/robots/iiwa7_ball.urdf
    prefix: left_
    base: {position: [0, 0.75, 0], rpy: [0, 0, -90 deg]}
    friction: 0.8
    contact_links: [link7]
    joints:
      A1: {start: 0, stiffness: 800}
      A2: {start: 48.65 deg, stiffness: 800}
      A3: {start: 0, stiffness: 600}
      A4: {start: -107.62 deg, stiffness: 600}
      A5: {start: 0, stiffness: 200}
      A6: {start: -31.89 deg, stiffness: 200}
      A7: {start: 0, stiffness: 50}
  - name: right
    urdf: package://contact_sls_core/scene/robots/iiwa7_ball.urdf
    prefix: right_
    base: {position: [0, -0.75, 0], rpy: [0, 0, 90 deg]}
    friction: 0.8
    contact_links: [link7]
    joints:
      A1: {start: 0, stiffness: 800}
      A2: {start: 48.65 deg, stiffness: 800}
      A3: {start: 0, stiffness: 600}
      A4: {start: -107.62 deg, stiffness: 600}
      A5: {start: 0, stiffness: 200}
      A6: {start: -31.89 deg, stiffness: 200}
      A7: {start: 0, stiffness: 50}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.2, 0.2, 0.24]}
  mass: 1
  start: {position: [0, 0, 0.12]}
  goal: {position: [0, 0, 0.22]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.5}

clearances:
  - {between: ["*_link[567]", table], distance: 5 mm}
  - {between: ["*_link[56]", object], distance: 2 mm}

goal_tolerance: {position: 10 mm, angle: 0.1}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

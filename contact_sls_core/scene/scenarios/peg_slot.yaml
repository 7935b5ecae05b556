version: 2
description: A gripper puts the peg that it holds into a chamfered slot with 1 mm of play, whose place is known to 2 mm

robots:
  - name: gripper
    urdf: package://contact_sls_core/scene/robots/gantry_gripper.urdf
    stiffness: 1000
    friction: 1
    contact_links: [left_finger, right_finger]
    joints: {x: {start: -0.04}, y: {start: 0}, z: {start: 0.105}, left: {start: 0.01}, right: {start: 0.01}}

object:
  motion: spatial
  shapes: [{type: box, size: [0.02, 0.02, 0.06]}]
  mass: 0.05
  held: true
  start: {position: [-0.04, 0, 0.09]}
  goal: {position: [0, 0, 0.03]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.4}
  - name: side_a
    type: polytope
    friction: 0.2
    vertices: [[0.0105, -0.05, 0], [0.0105, -0.05, 0.019], [0.0155, -0.05, 0.028], [0.05, -0.05, 0.028], [0.05, -0.05, 0],
               [0.0105, 0.05, 0], [0.0105, 0.05, 0.019], [0.0155, 0.05, 0.028], [0.05, 0.05, 0.028], [0.05, 0.05, 0]]
  - name: side_b
    type: polytope
    friction: 0.2
    vertices: [[-0.0105, -0.05, 0], [-0.0105, -0.05, 0.019], [-0.0155, -0.05, 0.028], [-0.05, -0.05, 0.028], [-0.05, -0.05, 0],
               [-0.0105, 0.05, 0], [-0.0105, 0.05, 0.019], [-0.0155, 0.05, 0.028], [-0.05, 0.05, 0.028], [-0.05, 0.05, 0]]

clearances:
  - {between: [gripper, "side_*"], distance: 2 mm}
  - {between: [palm, object], distance: 2 mm}

max_force: 20 N
goal_tolerance: {position: [4 mm, 10 mm, 2 mm], angle: 0.1}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  fixture_position: 2 mm
  friction: 20%
  mass: 20%
  stiffness: 10%

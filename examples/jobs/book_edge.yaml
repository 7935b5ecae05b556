version: 2
description: A finger slides a book over the table's edge, and a gripper takes it there and lifts it

robots:
  - name: gripper
    urdf: side_gripper.urdf
    stiffness: 2000
    friction: 1
    contact_links: [top_finger, bottom_finger]
    joints: {x: {start: 0.12}, y: {start: 0}, z: {start: 0.0125}, top: {start: 0.03}, bottom: {start: 0.03}}
  - name: finger
    urdf: package://contact_sls_core/scene/robots/point_finger.urdf
    prefix: f_
    stiffness: 1000
    friction: 0.5
    joints: {x: {start: -0.22}, y: {start: 0}, z: {start: 0.015}}

object:
  motion: spatial
  shapes: [{type: box, size: [0.15, 0.2, 0.025]}]
  mass: 0.3
  start: {position: [-0.12, 0, 0.0125]}
  via: [{position: [-0.02, 0, 0.0125]}]
  goal: {position: [-0.02, 0, 0.09]}

fixed:
  - {name: table, type: box, size: [0.8, 0.8, 0.04], position: [-0.4, 0, -0.02], friction: 0.4}

clearances:
  - {between: [gripper, table], distance: 2 mm}
  - {between: [finger, table], distance: 2 mm}
  - {between: [palm, object], distance: 2 mm}

goal_tolerance: {position: 15 mm, angle: 0.15}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

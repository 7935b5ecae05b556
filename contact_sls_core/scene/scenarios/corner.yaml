version: 2
description: A stick seats a box in a corner, more exactly than its camera can see

robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/point_pusher.urdf
    stiffness: 1000
    friction: 0.5
    joints: {x: {start: -0.09}, y: {start: -0.05}}

object:
  motion: planar
  shapes: [{type: box, size: [0.1, 0.1, 0.05]}]
  height: 0.025
  mass: 0.3
  start: [0, 0, 0]
  goal: [0.1, 0.06, 0]

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.4}
  - {name: wall_x, type: box, size: [0.04, 0.5, 0.06], position: [0.17, -0.1, 0.03], friction: 0.2}
  - {name: wall_y, type: box, size: [0.5, 0.04, 0.06], position: [-0.1, 0.13, 0.03], friction: 0.2}

clearances:
  - {between: [pusher, "wall_*"], distance: 2 mm}

max_force: 20 N
goal_tolerance: {position: 2 mm, angle: 0.02}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  position_bias: 4 mm
  angle_bias: 30 mrad
  start_position: 10 mm
  start_angle: 0.1
  friction: 20%
  mass: 20%
  stiffness: 10%

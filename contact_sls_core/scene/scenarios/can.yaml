version: 2
description: A stick pushes a can, whose angle no camera can see, into a strip of the table

robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/point_pusher.urdf
    stiffness: 1000
    friction: 0.5
    joints: {x: {start: -0.06}, y: {start: 0}}

object:
  motion: planar
  shapes: [{type: cylinder, radius: 0.033, length: 0.115}]
  height: 0.0575
  mass: 0.37
  support: {pressure: rim}
  symmetry: [1, 1, 0]
  start: [0, 0, 0]
  goal: [0.3, 0, 0]

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.3}

goal_tolerance: {position: [40 mm, 10 mm]}

uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%

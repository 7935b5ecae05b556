version: 1
description: One ball pushes another along a line

robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/pusher.urdf
    friction: 0
    joints:
      slide: {start: 0, stiffness: 1}

object:
  motion: line
  shapes:
    - {type: sphere, radius: 0.05}
  mass: 0.01
  start: [0.2]
  goal: [0.5]

gravity: [0, 0, 0]
horizon: 200
time_step: 0.02
kappa: 1e-3
weights: {command: 0.1, rate: 1, terminal: 1, tube_state: 100, tube_command: 100, tube_terminal: 1000}
goal_tolerance: {position: 5 mm}
terminal_set: {position: 5 mm}

version: 2
description: A TriFinger turns a 65 mm cube on the table by 90 degrees about the vertical

robots:
  - name: trifinger
    urdf: package://contact_sls_core/scene/robots/trifinger.urdf
    stiffness: 10
    friction: 0.8
    contact_links: [tip_*]
    joints:
      upper_0: {start: 19.7 deg}
      middle_0: {start: 43.6 deg}
      lower_0: {start: -82.7 deg}
      upper_120: {start: 19.7 deg}
      middle_120: {start: 43.6 deg}
      lower_120: {start: -82.7 deg}
      upper_240: {start: 19.7 deg}
      middle_240: {start: 43.6 deg}
      lower_240: {start: -82.7 deg}

object:
  motion: spatial
  shapes:
    - {type: box, size: [0.065, 0.065, 0.065]}
  mass: 0.094
  start: {position: [0, 0, 0.0325]}
  goal: {position: [0, 0, 0.0325], rpy: [0, 0, 90 deg]}

fixed:
  - {name: table, type: box, size: [1.6, 1.6, 0.04], position: [0, 0, -0.02], friction: 0.3}

clearances:
  - {between: [tip_*, table], distance: 2 mm}
  - {between: [lower_*, object]}
  - {between: ["*_0", "*_120", "*_240"]}

goal_tolerance: {position: 10 mm, angle: 0.1}

uncertainty:
  position_noise: 0.3 mm
  angle_noise: 5 mrad
  friction: 10%
  mass: 10%
  stiffness: 10%

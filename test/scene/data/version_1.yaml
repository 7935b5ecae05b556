# A scenario of format version 1. Every later release must read it the same: never edit it.
version: 1
name: fixture
description: An arm pushes a tray past a post

robots:
  - name: arm
    urdf: arm.urdf
    base: {position: [-0.1, 0, 0], rpy: [0, 0, 0.5]}
    stiffness: 40
    friction: 0.3
    link_friction: {tool: 0.9}
    contact_links: [fore, tool]
    joints:
      elbow: {start: -0.75, limits: [-2, 2], velocity: 1.5}
      shoulder: {start: 0.25, stiffness: 80, effort: 50}
    locked: {lift: 0.05}

object:
  motion: planar
  shapes:
    - {type: box, size: [0.2, 0.1, 0.3]}
  height: 0.15
  mass: 0.6
  start: [0.5, 0.1, 0]
  goal: [0.4, -0.1, 1.5707963267948966]

fixed:
  - {name: table, type: halfspace, friction: 0.25}
  - {name: post, type: cylinder, radius: 0.02, length: 1, position: [0, 0.6, 0.5]}

clearances:
  - {between: [upper, object], distance: 0.01}
  - {between: [arm, post]}
region:
  - {name: edge, normal: [2, 0], offset: 1.4}

horizon: 40
time_step: 0.05
kappa: 0.001
weights: {position: 3, angle: 2, rate: 50}
goal_tolerance: {position: 0.01, angle: 0.05}
terminal_set: {position: 0.03}
uncertainty: {position_noise: 0.001, friction: 0.2}
task_ranges:
  start: {x: [0.45, 0.6]}
  goal: {theta: [1, 2]}

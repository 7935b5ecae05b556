# A cell's parameter file, to copy and edit. It overrides the driver's preset;
# docs/reference/ros.md lists every parameter.
/**:
  ros__parameters:
    scenario: bucket  # its arms carry a padded tool; for bare flanges, begin from bare_arms_bucket
    # driver:
    #   stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]  # once it is set on the robot
    pose:
      topic: /camera/object_pose
      type: PoseStamped
      frame: camera  # leave this and the next line out if /tf has the transform
      frame_in_world: [0.0, 0.5, 1.5, 1.0, 0.0, 0.0, 0.0]  # x y z qx qy qz qw
      symmetry: [1, 1, 1]  # a cube is [4, 4, 4], a brick [2, 2, 2]
      timeout: 0.6
    planner:
      model: physical  # even for a scenario of format 1

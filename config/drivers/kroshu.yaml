# Two iiwa arms on kroshu's kuka_sunrise_fri_driver, started with namespace:=left and
# namespace:=right, in joint impedance mode. The namespace also prefixes the joints' names, so change
# them in the driver's controller files. It takes gains only before it is activated: start the
# executor first, and declare the stiffness in driver.stiffness.
/**:
  ros__parameters:
    driver:
      arms: [left, right]
      rate: 100.0
      command_type: JointTrajectory
      joints: ['{arm}_joint_1', '{arm}_joint_2', '{arm}_joint_3', '{arm}_joint_4',
               '{arm}_joint_5', '{arm}_joint_6', '{arm}_joint_7']
      # (q1, 90 deg, -90 deg, q2, 0, -q3, 0) moves the arm in the plane of its shoulder.
      signs: [1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0]
      offsets: [0.0, 1.5707963268, -1.5707963268, 0.0, 0.0, 0.0, 0.0]
      lower: [-2.967059, -2.094395, -2.967059, -2.094395, -2.967059, -2.094395, -3.054326]
      upper: [2.967059, 2.094395, 2.967059, 2.094395, 2.967059, 2.094395, 3.054326]
      velocity: [1.483, 1.483, 1.745, 1.308, 2.268, 2.356, 2.356]  # of the slower iiwa 14
      effort: [176.0, 176.0, 110.0, 110.0, 110.0, 40.0, 40.0]
      assumed_stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]
      damping: [0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7]
      left:
        command_topic: /left/joint_trajectory_controller/joint_trajectory
        gains_topic: /left/joint_group_impedance_controller/commands
        state_topic: /left/joint_states
        follows: [left_A1, held, held, left_A4, held, left_A6, held]
      right:
        command_topic: /right/joint_trajectory_controller/joint_trajectory
        gains_topic: /right/joint_group_impedance_controller/commands
        state_topic: /right/joint_states
        follows: [right_A1, held, held, right_A4, held, right_A6, held]

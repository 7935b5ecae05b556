# Two iiwa 7 arms on kroshu's kuka_sunrise_fri_driver, in the namespaces left and right, in joint
# impedance mode. The driver takes gains only before it is activated: start the executor first.
/**:
  ros__parameters:
    driver:
      arms: [left, right]
      rate: 100.0
      command_type: JointTrajectory
      joints: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6, joint_7]
      # (q1, 90 deg, -90 deg, q2, 0, -q3, 0) moves the arm in the plane of its shoulder.
      signs: [1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0]
      offsets: [0.0, 1.5707963268, -1.5707963268, 0.0, 0.0, 0.0, 0.0]
      lower: [-2.967059, -2.094395, -2.967059, -2.094395, -2.967059, -2.094395, -3.054326]
      upper: [2.967059, 2.094395, 2.967059, 2.094395, 2.967059, 2.094395, 3.054326]
      velocity: [1.710, 1.710, 1.745, 2.268, 2.443, 3.141, 3.141]
      effort: [176.0, 176.0, 110.0, 110.0, 110.0, 40.0, 40.0]
      stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]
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

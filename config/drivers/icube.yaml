# Two iiwa 7 arms on ICube's iiwa_ros2 with its impedance_controller, in the namespaces left and
# right. That controller listens on the absolute /proxy: remap it to /left/proxy and /right/proxy.
# Its stiffness is a parameter of the controller; declare it here.
/**:
  ros__parameters:
    driver:
      arms: [left, right]
      rate: 225.0
      command_type: JointTrajectory
      joints: [joint_a1, joint_a2, joint_a3, joint_a4, joint_a5, joint_a6, joint_a7]
      # (q1, 90 deg, -90 deg, q2, 0, -q3, 0) moves the arm in the plane of its shoulder.
      signs: [1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0]
      offsets: [0.0, 1.5707963268, -1.5707963268, 0.0, 0.0, 0.0, 0.0]
      lower: [-2.967059, -2.094395, -2.967059, -2.094395, -2.967059, -2.094395, -3.054326]
      upper: [2.967059, 2.094395, 2.967059, 2.094395, 2.967059, 2.094395, 3.054326]
      velocity: [1.710, 1.710, 1.745, 2.268, 2.443, 3.141, 3.141]
      effort: [176.0, 176.0, 110.0, 110.0, 110.0, 40.0, 40.0]
      stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]
      left:
        command_topic: /left/proxy
        state_topic: /left/joint_states
        follows: [left_A1, held, held, left_A4, held, left_A6, held]
      right:
        command_topic: /right/proxy
        state_topic: /right/joint_states
        follows: [right_A1, held, held, right_A4, held, right_A6, held]

# Two iiwa 7 arms on lbr_fri_ros2_stack, started with robot_name:=left and robot_name:=right and
# ctrl:=forward_position_controller. Use release 2.2.0 or later: in older ones, a joint in contact
# winds up. The stiffness is set in the cabinet's program; declare it in driver.stiffness.
/**:
  ros__parameters:
    driver:
      arms: [left, right]
      rate: 100.0
      delay: 0.04  # the driver's joint_position_tau
      requires: lbr_fri_ros2>=2.2.0
      command_type: Float64MultiArray
      # (q1, 90 deg, -90 deg, q2, 0, -q3, 0) moves the arm in the plane of its shoulder.
      signs: [1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0]
      offsets: [0.0, 1.5707963268, -1.5707963268, 0.0, 0.0, 0.0, 0.0]
      lower: [-2.967059, -2.094395, -2.967059, -2.094395, -2.967059, -2.094395, -3.054326]
      upper: [2.967059, 2.094395, 2.967059, 2.094395, 2.967059, 2.094395, 3.054326]
      velocity: [1.710, 1.710, 1.745, 2.268, 2.443, 3.141, 3.141]
      effort: [176.0, 176.0, 110.0, 110.0, 110.0, 40.0, 40.0]
      assumed_stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]
      left:
        command_topic: /left/forward_position_controller/commands
        state_topic: /left/joint_states
        joints: [left_A1, left_A2, left_A3, left_A4, left_A5, left_A6, left_A7]
        follows: [left_A1, held, held, left_A4, held, left_A6, held]
      right:
        command_topic: /right/forward_position_controller/commands
        state_topic: /right/joint_states
        joints: [right_A1, right_A2, right_A3, right_A4, right_A5, right_A6, right_A7]
        follows: [right_A1, held, held, right_A4, held, right_A6, held]

# Two iiwa arms on ICube's iiwa_ros2, in the namespaces left and right, started with
# command_interface:=effort robot_controller:=impedance_controller and with TORQUE on the pendant.
# That controller listens on the absolute /proxy: remap it to /left/proxy and /right/proxy. It exerts
# nothing before its first command, so start the executor first. Its stiffness is a parameter of the
# controller; declare it in driver.stiffness.
/**:
  ros__parameters:
    driver:
      arms: [left, right]
      rate: 225.0
      hold_when_idle: true
      command_type: JointTrajectory
      joints: [joint_a1, joint_a2, joint_a3, joint_a4, joint_a5, joint_a6, joint_a7]
      # (q1, 90 deg, -90 deg, q2, 0, -q3, 0) moves the arm in the plane of its shoulder.
      signs: [1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0]
      offsets: [0.0, 1.5707963268, -1.5707963268, 0.0, 0.0, 0.0, 0.0]
      lower: [-2.967059, -2.094395, -2.967059, -2.094395, -2.967059, -2.094395, -3.054326]
      upper: [2.967059, 2.094395, 2.967059, 2.094395, 2.967059, 2.094395, 3.054326]
      velocity: [1.483, 1.483, 1.745, 1.308, 2.268, 2.356, 2.356]  # of the slower iiwa 14
      effort: [176.0, 176.0, 110.0, 110.0, 110.0, 40.0, 40.0]
      assumed_stiffness: [1000.0, 1000.0, 1000.0, 500.0, 500.0, 500.0, 500.0]
      left:
        command_topic: /left/proxy
        state_topic: /left/joint_states
        follows: [left_A1, held, held, left_A4, held, left_A6, held]
      right:
        command_topic: /right/proxy
        state_topic: /right/joint_states
        follows: [right_A1, held, held, right_A4, held, right_A6, held]

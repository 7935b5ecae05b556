# A right Allegro V5 on allegro_hand_ros2_v5. The thumb comes last, and the driver ignores names.
# Later releases listen on /allegroHand_0/joint_cmd. The gains lie in a closed library: measure the
# stiffness in N m/rad, and declare it in driver.stiffness. The bundled hand has a V4's links: give
# a V5's URDF.
/**:
  ros__parameters:
    driver:
      rate: 500.0
      command_type: JointState
      command_topic: /allegroHand/joint_cmd
      state_topic: /allegroHand_0/joint_states
      joints: [joint_0_0, joint_1_0, joint_2_0, joint_3_0,
               joint_4_0, joint_5_0, joint_6_0, joint_7_0,
               joint_8_0, joint_9_0, joint_10_0, joint_11_0,
               joint_12_0, joint_13_0, joint_14_0, joint_15_0]
      follows: [index_0, index_1, index_2, index_3, middle_0, middle_1, middle_2, middle_3,
                ring_0, ring_1, ring_2, ring_3, thumb_0, thumb_1, thumb_2, thumb_3]
      lower: [-0.47, -0.196, -0.174, -0.227, -0.47, -0.196, -0.174, -0.227,
              -0.47, -0.196, -0.174, -0.227, 0.0, -0.26, -0.05, -0.09]
      upper: [0.47, 1.8, 1.709, 1.618, 0.47, 1.8, 1.709, 1.618,
              0.47, 1.8, 1.709, 1.618, 1.78, 1.78, 1.85, 1.8]
      velocity: [7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0]
      reported_effort: none
      assumed_stiffness: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0,
                          1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]

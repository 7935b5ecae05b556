# A right Allegro V4 on allegro_hand_ros2 with its position controller. The thumb comes first.
# The driver's gains are PWM fractions, and differ from joint to joint: measure the stiffness in
# N m/rad, and declare it in driver.stiffness.
/**:
  ros__parameters:
    driver:
      rate: 100.0
      command_type: Float64MultiArray
      command_topic: /allegro_hand_position_controller/commands
      state_topic: /joint_states
      joints: [ah_joint00, ah_joint01, ah_joint02, ah_joint03,
               ah_joint10, ah_joint11, ah_joint12, ah_joint13,
               ah_joint20, ah_joint21, ah_joint22, ah_joint23,
               ah_joint30, ah_joint31, ah_joint32, ah_joint33]
      follows: [thumb_0, thumb_1, thumb_2, thumb_3, index_0, index_1, index_2, index_3,
                middle_0, middle_1, middle_2, middle_3, ring_0, ring_1, ring_2, ring_3]
      lower: [0.263, -0.105, -0.189, -0.162, -0.47, -0.196, -0.174, -0.227,
              -0.47, -0.196, -0.174, -0.227, -0.47, -0.196, -0.174, -0.227]
      upper: [1.396, 1.163, 1.644, 1.719, 0.47, 1.61, 1.709, 1.618,
              0.47, 1.61, 1.709, 1.618, 0.47, 1.61, 1.709, 1.618]
      velocity: [7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0]
      reported_effort: none
      assumed_stiffness: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0,
                          1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]

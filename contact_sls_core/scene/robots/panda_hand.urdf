<?xml version="1.0"?>
<!-- The Panda's hand from its published dimensions and limits, with boxes for its body and its fingers. Its root sits on the arm's flange. -->
<robot name="panda_hand">
  <link name="hand"><inertial><origin xyz="-0.01 0 0.03"/><mass value="0.73"/><inertia ixx="0.001" iyy="0.0025" izz="0.0017" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.033"/><geometry><box size="0.063 0.204 0.066"/></geometry></collision>
  </link>
  <link name="left_finger"><inertial><origin xyz="0 0.01 0.02"/><mass value="0.015"/><inertia ixx="2.4e-6" iyy="2.4e-6" izz="7.5e-7" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0.0075 0.031"/><geometry><box size="0.018 0.015 0.046"/></geometry></collision>
  </link>
  <link name="right_finger"><inertial><origin xyz="0 -0.01 0.02"/><mass value="0.015"/><inertia ixx="2.4e-6" iyy="2.4e-6" izz="7.5e-7" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.0075 0.031"/><geometry><box size="0.018 0.015 0.046"/></geometry></collision>
  </link>
  <joint name="panda_finger_joint1" type="prismatic"><parent link="hand"/><child link="left_finger"/><origin xyz="0 0 0.0584"/><axis xyz="0 1 0"/><limit lower="0" upper="0.04" effort="100" velocity="0.2"/></joint>
  <joint name="panda_finger_joint2" type="prismatic"><parent link="hand"/><child link="right_finger"/><origin xyz="0 0 0.0584"/><axis xyz="0 -1 0"/><limit lower="0" upper="0.04" effort="100" velocity="0.2"/><mimic joint="panda_finger_joint1"/></joint>
</robot>

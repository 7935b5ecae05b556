<?xml version="1.0"?>
<!-- A Franka Emika Panda from its published dimensions and limits, with rough capsules for links and a stick of 8 mm radius on the flange. -->
<robot name="panda_stick">
  <link name="link0">
    <collision><origin xyz="-0.03 0 0.06"/><geometry><box size="0.22 0.19 0.12"/></geometry></collision>
  </link>
  <link name="link1"><inertial><origin xyz="0 0 -0.05"/><mass value="4.97"/><inertia ixx="0.03" iyy="0.03" izz="0.03" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.08" rpy="0 0 0"/><geometry><capsule radius="0.06" length="0.16"/></geometry></collision>
  </link>
  <joint name="panda_joint1" type="revolute"><parent link="link0"/><child link="link1"/><origin xyz="0 0 0.333" rpy="0 0 0"/><axis xyz="0 0 1"/><limit lower="-2.8973" upper="2.8973" effort="87" velocity="2.175"/></joint>
  <link name="link2"><inertial><origin xyz="0 -0.03 0"/><mass value="0.65"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.12 0" rpy="1.5708 0 0"/><geometry><capsule radius="0.06" length="0.24"/></geometry></collision>
  </link>
  <joint name="panda_joint2" type="revolute"><parent link="link1"/><child link="link2"/><origin xyz="0 0 0" rpy="-1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-1.7628" upper="1.7628" effort="87" velocity="2.175"/></joint>
  <link name="link3"><inertial><origin xyz="0.03 0.04 -0.07"/><mass value="3.23"/><inertia ixx="0.03" iyy="0.03" izz="0.03" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.04 0 0" rpy="0 1.5708 0"/><geometry><capsule radius="0.055" length="0.08"/></geometry></collision>
  </link>
  <joint name="panda_joint3" type="revolute"><parent link="link2"/><child link="link3"/><origin xyz="0 -0.316 0" rpy="1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-2.8973" upper="2.8973" effort="87" velocity="2.175"/></joint>
  <link name="link4"><inertial><origin xyz="-0.05 0.1 0.03"/><mass value="3.59"/><inertia ixx="0.025" iyy="0.025" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.06 0.06 0" rpy="1.5708 0 0.35"/><geometry><capsule radius="0.055" length="0.12"/></geometry></collision>
  </link>
  <joint name="panda_joint4" type="revolute"><parent link="link3"/><child link="link4"/><origin xyz="0.0825 0 0" rpy="1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-3.0718" upper="-0.0698" effort="87" velocity="2.175"/></joint>
  <link name="link5"><inertial><origin xyz="-0.01 0.04 -0.04"/><mass value="1.23"/><inertia ixx="0.025" iyy="0.025" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.12" rpy="0 0 0"/><geometry><capsule radius="0.05" length="0.24"/></geometry></collision>
  </link>
  <joint name="panda_joint5" type="revolute"><parent link="link4"/><child link="link5"/><origin xyz="-0.0825 0.384 0" rpy="-1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-2.8973" upper="2.8973" effort="12" velocity="2.61"/></joint>
  <link name="link6"><inertial><origin xyz="0.06 -0.01 -0.01"/><mass value="1.67"/><inertia ixx="0.004" iyy="0.004" izz="0.004" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.044 0 0" rpy="0 1.5708 0"/><geometry><capsule radius="0.05" length="0.088"/></geometry></collision>
  </link>
  <joint name="panda_joint6" type="revolute"><parent link="link5"/><child link="link6"/><origin xyz="0 0 0" rpy="1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-0.0175" upper="3.7525" effort="12" velocity="2.61"/></joint>
  <link name="link7"><inertial><origin xyz="0.01 0 0.06"/><mass value="0.74"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.04" rpy="0 0 0"/><geometry><capsule radius="0.044" length="0.05"/></geometry></collision>
  </link>
  <joint name="panda_joint7" type="revolute"><parent link="link6"/><child link="link7"/><origin xyz="0.088 0 0" rpy="1.570796327 0 0"/><axis xyz="0 0 1"/><limit lower="-2.8973" upper="2.8973" effort="12" velocity="2.61"/></joint>
  <link name="stick"><inertial><origin xyz="0 0 0.08"/><mass value="0.2"/><inertia ixx="1e-3" iyy="1e-3" izz="1e-4" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.101" rpy="0 0 0"/><geometry><capsule radius="0.008" length="0.182"/></geometry></collision>
  </link>
  <joint name="flange" type="fixed"><parent link="link7"/><child link="stick"/><origin xyz="0 0 0.107"/></joint>
</robot>

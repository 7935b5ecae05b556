<?xml version="1.0"?>
<!-- The arm of planar_iiwa7.urdf without a tool. Its wrist ends at the flange, 126.5 mm past A6. -->
<robot name="planar_iiwa7_bare">
  <link name="base"/>

  <joint name="A1" type="revolute">
    <parent link="base"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.34"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9670597283903604" upper="2.9670597283903604" effort="176" velocity="1.710422666954443"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0.17 0"/>
      <mass value="7.5"/>
      <inertia ixx="0.1" ixy="0" ixz="0" iyy="0.1" iyz="0" izz="0.1"/>
    </inertial>
    <collision name="upper_arm">
      <origin xyz="0 0.1325 0" rpy="-1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0675" length="0.265"/></geometry>
    </collision>
    <collision_checking><capsule name="upper_arm"/></collision_checking>
  </link>

  <joint name="A4" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0.4 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.0943951023931953" upper="2.0943951023931953" effort="110" velocity="2.2689280275926285"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0 0.17 0"/>
      <mass value="5.5"/>
      <inertia ixx="0.08" ixy="0" ixz="0" iyy="0.08" iyz="0" izz="0.08"/>
    </inertial>
    <collision name="forearm">
      <origin xyz="0 0.1225 0" rpy="-1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0675" length="0.245"/></geometry>
    </collision>
    <collision_checking><capsule name="forearm"/></collision_checking>
  </link>

  <joint name="A6" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0 0.4 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.0943951023931953" upper="2.0943951023931953" effort="40" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0.03 0"/>
      <mass value="2.2"/>
      <inertia ixx="0.008" ixy="0" ixz="0" iyy="0.008" iyz="0" izz="0.008"/>
    </inertial>
    <collision name="wrist">
      <origin xyz="0 0 0" rpy="-1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.066" length="0.03"/></geometry>
    </collision>
    <collision name="neck">
      <origin xyz="0 0.06 0" rpy="-1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.052" length="0.029"/></geometry>
    </collision>
    <collision name="flange">
      <origin xyz="0 0.1025 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.024" length="0.056"/></geometry>
    </collision>
    <collision_checking>
      <capsule name="wrist"/>
      <capsule name="neck"/>
      <capsule name="flange"/>
    </collision_checking>
  </link>
</robot>

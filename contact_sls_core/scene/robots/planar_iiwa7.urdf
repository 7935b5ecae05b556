<?xml version="1.0"?>
<!-- An iiwa 7 R800 held so that it moves in the plane z = 0.34: the real arm is commanded
     (A1, 90 deg, -90 deg, A4, 0, -A6, 0). It points along +y at zero, and all three angles count
     counter-clockwise. Masses are rough.
     The wrist carries a tool, as in the paper's model: a round pad of 67.5 mm radius that ends
     186 mm past A6. The flange itself ends at 126.5 mm, as in planar_iiwa7_bare.urdf. -->
<robot name="planar_iiwa7">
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
      <origin xyz="0 0.04925 0" rpy="-1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0675" length="0.1385"/></geometry>
    </collision>
    <collision_checking><capsule name="wrist"/></collision_checking>
  </link>
</robot>

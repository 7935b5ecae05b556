<?xml version="1.0"?>
<!-- A right Allegro hand with simple collision shapes and the limits of a V4. The palm's normal is
     +x. An effort of 0 means no limit. The speed limit is a cautious one, and masses are rough;
     only the MuJoCo plant uses them. -->
<!-- The fingertips have the vendor's collision radius of 12 mm. Its meshes have 14 mm. -->
<robot name="allegro_right">
  <link name="palm">
    <collision>
      <origin xyz="-0.0093 0 0.0475"/>
      <geometry><box size="0.0408 0.113 0.095"/></geometry>
    </collision>
  </link>

  <joint name="index_0" type="revolute">
    <parent link="palm"/>
    <child link="index_link_0"/>
    <origin xyz="0 0.0435 0.093458" rpy="-0.087267 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.47" upper="0.47" effort="0" velocity="3.14"/>
  </joint>
  <link name="index_link_0">
    <inertial>
      <origin xyz="0 0 0.008"/>
      <mass value="0.012"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
  </link>

  <joint name="index_1" type="revolute">
    <parent link="index_link_0"/>
    <child link="index_link_1"/>
    <origin xyz="0 -0.000000397 0.016400375"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.196" upper="1.61" effort="0" velocity="3.14"/>
  </joint>
  <link name="index_link_1">
    <inertial>
      <origin xyz="0 0 0.027"/>
      <mass value="0.065"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="index_link_1">
      <origin xyz="0 0 0.027"/>
      <geometry><cylinder radius="0.012" length="0.054"/></geometry>
    </collision>
    <collision_checking><capsule name="index_link_1"/></collision_checking>
  </link>

  <joint name="index_2" type="revolute">
    <parent link="index_link_1"/>
    <child link="index_link_2"/>
    <origin xyz="0 0.000000603 0.05399954"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.174" upper="1.709" effort="0" velocity="3.14"/>
  </joint>
  <link name="index_link_2">
    <inertial>
      <origin xyz="0 0 0.02"/>
      <mass value="0.035"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="index_link_2">
      <origin xyz="0 0 0.0312"/>
      <geometry><cylinder radius="0.012" length="0.012"/></geometry>
    </collision>
    <collision_checking><capsule name="index_link_2"/></collision_checking>
  </link>

  <joint name="index_3" type="revolute">
    <parent link="index_link_2"/>
    <child link="index_link_3"/>
    <origin xyz="0 0.000000187 0.038400142"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.227" upper="1.618" effort="0" velocity="3.14"/>
  </joint>
  <link name="index_link_3">
    <inertial>
      <origin xyz="0 0 0.015"/>
      <mass value="0.025"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.0267"/>
      <geometry><sphere radius="0.012"/></geometry>
    </collision>
  </link>

  <joint name="middle_0" type="revolute">
    <parent link="palm"/>
    <child link="middle_link_0"/>
    <origin xyz="0 0 0.0957"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.47" upper="0.47" effort="0" velocity="3.14"/>
  </joint>
  <link name="middle_link_0">
    <inertial>
      <origin xyz="0 0 0.008"/>
      <mass value="0.012"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
  </link>

  <joint name="middle_1" type="revolute">
    <parent link="middle_link_0"/>
    <child link="middle_link_1"/>
    <origin xyz="0 0 0.0164"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.196" upper="1.61" effort="0" velocity="3.14"/>
  </joint>
  <link name="middle_link_1">
    <inertial>
      <origin xyz="0 0 0.027"/>
      <mass value="0.065"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="middle_link_1">
      <origin xyz="0 0 0.027"/>
      <geometry><cylinder radius="0.012" length="0.054"/></geometry>
    </collision>
    <collision_checking><capsule name="middle_link_1"/></collision_checking>
  </link>

  <joint name="middle_2" type="revolute">
    <parent link="middle_link_1"/>
    <child link="middle_link_2"/>
    <origin xyz="0 0 0.054"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.174" upper="1.709" effort="0" velocity="3.14"/>
  </joint>
  <link name="middle_link_2">
    <inertial>
      <origin xyz="0 0 0.02"/>
      <mass value="0.035"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="middle_link_2">
      <origin xyz="0 0 0.0312"/>
      <geometry><cylinder radius="0.012" length="0.012"/></geometry>
    </collision>
    <collision_checking><capsule name="middle_link_2"/></collision_checking>
  </link>

  <joint name="middle_3" type="revolute">
    <parent link="middle_link_2"/>
    <child link="middle_link_3"/>
    <origin xyz="0 0 0.0384"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.227" upper="1.618" effort="0" velocity="3.14"/>
  </joint>
  <link name="middle_link_3">
    <inertial>
      <origin xyz="0 0 0.015"/>
      <mass value="0.025"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.0267"/>
      <geometry><sphere radius="0.012"/></geometry>
    </collision>
  </link>

  <joint name="ring_0" type="revolute">
    <parent link="palm"/>
    <child link="ring_link_0"/>
    <origin xyz="0 -0.0435 0.093458" rpy="0.087267 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.47" upper="0.47" effort="0" velocity="3.14"/>
  </joint>
  <link name="ring_link_0">
    <inertial>
      <origin xyz="0 0 0.008"/>
      <mass value="0.012"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
  </link>

  <joint name="ring_1" type="revolute">
    <parent link="ring_link_0"/>
    <child link="ring_link_1"/>
    <origin xyz="0 0.000000397 0.016400375"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.196" upper="1.61" effort="0" velocity="3.14"/>
  </joint>
  <link name="ring_link_1">
    <inertial>
      <origin xyz="0 0 0.027"/>
      <mass value="0.065"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="ring_link_1">
      <origin xyz="0 0 0.027"/>
      <geometry><cylinder radius="0.012" length="0.054"/></geometry>
    </collision>
    <collision_checking><capsule name="ring_link_1"/></collision_checking>
  </link>

  <joint name="ring_2" type="revolute">
    <parent link="ring_link_1"/>
    <child link="ring_link_2"/>
    <origin xyz="0 -0.000000603 0.05399954"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.174" upper="1.709" effort="0" velocity="3.14"/>
  </joint>
  <link name="ring_link_2">
    <inertial>
      <origin xyz="0 0 0.02"/>
      <mass value="0.035"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="ring_link_2">
      <origin xyz="0 0 0.0312"/>
      <geometry><cylinder radius="0.012" length="0.012"/></geometry>
    </collision>
    <collision_checking><capsule name="ring_link_2"/></collision_checking>
  </link>

  <joint name="ring_3" type="revolute">
    <parent link="ring_link_2"/>
    <child link="ring_link_3"/>
    <origin xyz="0 -0.000000187 0.038400142"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.227" upper="1.618" effort="0" velocity="3.14"/>
  </joint>
  <link name="ring_link_3">
    <inertial>
      <origin xyz="0 0 0.015"/>
      <mass value="0.025"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.0267"/>
      <geometry><sphere radius="0.012"/></geometry>
    </collision>
  </link>

  <joint name="thumb_0" type="revolute">
    <parent link="palm"/>
    <child link="thumb_link_0"/>
    <origin xyz="-0.0182 0.019333 0.049013" rpy="3.14159 -1.48353 1.5708"/>
    <axis xyz="-1 0 0"/>
    <limit lower="0.263" upper="1.396" effort="0" velocity="3.14"/>
  </joint>
  <link name="thumb_link_0">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.02"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
  </link>

  <joint name="thumb_1" type="revolute">
    <parent link="thumb_link_0"/>
    <child link="thumb_link_1"/>
    <origin xyz="-0.027000232 0.005000031 0.039900048"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.105" upper="1.163" effort="0" velocity="3.14"/>
  </joint>
  <link name="thumb_link_1">
    <inertial>
      <origin xyz="0 0 0.01"/>
      <mass value="0.012"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
  </link>

  <joint name="thumb_2" type="revolute">
    <parent link="thumb_link_1"/>
    <child link="thumb_link_2"/>
    <origin xyz="0.000000683 0.000000018 0.017700295"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.189" upper="1.644" effort="0" velocity="3.14"/>
  </joint>
  <link name="thumb_link_2">
    <inertial>
      <origin xyz="0 0 0.025"/>
      <mass value="0.04"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="thumb_link_2">
      <origin xyz="0 0 0.0244"/>
      <geometry><cylinder radius="0.012" length="0.03"/></geometry>
    </collision>
    <collision_checking><capsule name="thumb_link_2"/></collision_checking>
  </link>

  <joint name="thumb_3" type="revolute">
    <parent link="thumb_link_2"/>
    <child link="thumb_link_3"/>
    <origin xyz="-0.000000237 0.000000052 0.051399611"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.162" upper="1.719" effort="0" velocity="3.14"/>
  </joint>
  <link name="thumb_link_3">
    <inertial>
      <origin xyz="0 0 0.025"/>
      <mass value="0.04"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision name="thumb_link_3">
      <origin xyz="0 0 0.0273"/>
      <geometry><cylinder radius="0.012" length="0.03"/></geometry>
    </collision>
    <collision_checking><capsule name="thumb_link_3"/></collision_checking>
  </link>
</robot>

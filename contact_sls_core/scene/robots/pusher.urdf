<?xml version="1.0"?>
<!-- A ball on a rail along x. An effort of 0 means no limit. -->
<robot name="pusher">
  <link name="rail"/>
  <joint name="slide" type="prismatic">
    <parent link="rail"/>
    <child link="ball"/>
    <origin xyz="0 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-2" upper="2" effort="0" velocity="1"/>
  </joint>
  <link name="ball">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.01"/>
      <inertia ixx="1e-05" ixy="0" ixz="0" iyy="1e-05" iyz="0" izz="1e-05"/>
    </inertial>
    <collision>
      <geometry><sphere radius="0.05"/></geometry>
    </collision>
  </link>
</robot>

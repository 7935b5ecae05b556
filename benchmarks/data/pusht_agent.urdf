<?xml version="1.0"?>
<!-- gym-pusht's agent, at 0.6 pixels per mm: a disc of 15 pixels that may go anywhere in 512. -->
<robot name="agent">
  <link name="base"/>
  <link name="carriage"><inertial><mass value="0.001"/><inertia ixx="1e-6" iyy="1e-6" izz="1e-6" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="disc">
    <inertial><mass value="50"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.02"/><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <joint name="x" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="1 0 0"/><limit lower="0" upper="0.853" effort="0" velocity="4"/></joint>
  <joint name="y" type="prismatic"><parent link="carriage"/><child link="disc"/><axis xyz="0 1 0"/><limit lower="0" upper="0.853" effort="0" velocity="4"/></joint>
</robot>

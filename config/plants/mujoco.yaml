# A simulation in MuJoCo, planned for and played as a real cell would be.
# The timeouts are long because the plant shares the processor with everything else.
/**:
  ros__parameters:
    plant:
      physics: mujoco
    driver:
      timeout: 3.0
    pose:
      timeout: 3.0
    planner:
      on_table: true
      measurement_timeout: 30.0
    executor:
      monitor_timeout: 3.0
      start_timeout: 30.0

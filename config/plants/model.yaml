# A simulation on the planner's exact dynamics. Its time passes in steps, so it needs no slowdown.
# The timeouts are long because the plant shares the processor with everything else, and compiles
# on the first run.
/**:
  ros__parameters:
    plant:
      physics: model
    driver:
      delay: 0.0
      timeout: 3.0
    pose:
      timeout: 3.0
    planner:
      measurement_timeout: 180.0
    executor:
      slowdown: 2.0
      monitor_timeout: 3.0
      start_timeout: 60.0

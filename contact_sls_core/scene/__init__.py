"""The robots, the object and the task to plan for, and the files that describe them."""

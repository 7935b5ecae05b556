"""What is planned for: robots, object, task, and the files that describe them."""

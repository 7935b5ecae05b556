"""Messages in and out: topics, drivers, sensors and plans."""

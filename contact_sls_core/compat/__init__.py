"""What earlier releases had under other names: import paths, attributes and options."""

"""This package defines the topics, and converts commands and plans to and from messages."""

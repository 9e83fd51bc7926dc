"""Text as people and simulators really write it: encodings, numbers and tables."""

"""A run as words, tables and JSON. Only reads."""

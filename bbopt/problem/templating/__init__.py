"""Puts a design into a command or an input file."""

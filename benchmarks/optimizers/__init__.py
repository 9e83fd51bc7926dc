"""Adapters that let bbopt and its peers run on a test problem."""

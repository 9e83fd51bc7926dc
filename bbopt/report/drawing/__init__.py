"""Plots as SVG. Each panel is a picture of its own, so that a page can flow them to any width."""

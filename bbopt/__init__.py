"""Optimize an expensive simulator in few runs."""

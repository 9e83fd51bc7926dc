"""Reproduces the published results of the classic methods: `python -m benchmarks.papers`."""

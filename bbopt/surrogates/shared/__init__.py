"""Many outputs at once: each kernel is factored once, and every output weighs it by its own evidence.

k  samples                      n  sites: the samples' values, and then their derivatives
d  coordinates                  p  outputs
m  points to predict at         c  columns: an output under one warp, with or without a cheaper fidelity
"""

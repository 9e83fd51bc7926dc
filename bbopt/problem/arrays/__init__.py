"""Arrays and curves in formulas.

An array whose length the problem file states is written out in scalars (`elements`). One that is read from a file is
a `Series`, and formulas over it are computed with NumPy (`curves`, `evaluation`) once for each evaluation (`summary`).
"""

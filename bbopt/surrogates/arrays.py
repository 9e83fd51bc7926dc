"""The array types of the models and the search, and the letters that stand for their shapes.

k  samples that a model is fitted to      d  coordinates of a point
m  points at which it predicts            c  components of a mixture
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Points = Array  # (k, d) or (m, d): one point a row
Values = Array  # (k,) or (m,): one number for each point
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

"""One core's best rates: GB/s in copying far beyond the cache, GFLOP/s in a matrix product."""

import json
from timeit import repeat

import numpy as np

x, y, square = np.ones(2**26), np.ones(2**26), np.ones((1500, 1500))
copying = min(repeat(lambda: np.copyto(x, y), number=1, repeat=5))
multiplying = min(repeat(lambda: square @ square, number=1, repeat=5))
print(json.dumps({"bandwidth": 2e-9 * x.nbytes / copying, "peak": 2e-9 * 1500**3 / multiplying}))

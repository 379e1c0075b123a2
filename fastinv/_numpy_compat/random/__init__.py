"""What stands in for `numpy.random`. The generator and the kernels are imported at the first draw.

So the patch can be applied in the middle of any import, and costs a program little until it draws.
"""

import numpy.random  # noqa: F401 (first, since `fastinv run` then imports this package's modules)

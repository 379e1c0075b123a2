# Each name takes and returns what NumPy's does.
from numpy.random import *  # noqa: F403
from numpy.random import get_bit_generator as get_bit_generator
from numpy.random import set_bit_generator as set_bit_generator

"""The words through which Python tells the compiled front what it serves."""

from enum import IntEnum, auto

MOST_OPERANDS = 32
MOST_AXES = 8


class Argument(IntEnum):
    """Of a call."""

    WORDS = 0
    SIZE = auto()
    DTYPE = auto()
    OUT = auto()
    ALGORITHM = auto()
    OPERANDS = auto()


class Header(IntEnum):
    """Of a front. Each operand then has three words: whether it is an integer, and its range."""

    FIRST_ENTRY = 0
    FALLBACK = auto()
    DRAWS = auto()
    OPERANDS = auto()


class Entry(IntEnum):
    """Of a front's list: a kernel, and the calls that it is for, matched by identity."""

    NEXT = 0
    DTYPE = auto()  # as the caller spells it
    ALGORITHM = auto()
    MAY_VARY = auto()  # a bit for each operand that may be an array
    MUST_VARY = auto()  # one of these must be, if any is set, or a scalar kernel would do better
    KERNEL = auto()
    RULE = auto()
    RESULT = auto()  # the dtype
    BOX = auto()
    IS_UNBOUNDED = auto()  # an end of int64 stands for infinity, and needs the general path
    MOST_WITH_GIL = auto()  # elements
    MOST = auto()
    MOST_ALONE = auto()  # for a generator with one thread


class Box(IntEnum):
    """What a single result becomes."""

    FLOAT = 0
    INT = auto()
    NUMPY = auto()

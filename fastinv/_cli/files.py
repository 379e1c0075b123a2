"""Output files that appear whole or not at all."""

import contextlib
import errno
import math
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

STANDARD_OUTPUT = "-"
_CSV_BLOCK = 2**15  # About this many numbers become text at once, a heuristic that bounds memory.


def suffix_of(name: str, allowed: Sequence[str]) -> str:
    """Return the file name's suffix in lower case, or raise if it is not allowed."""
    suffix = Path(name).suffix.lower()
    if suffix not in allowed:
        raise ValueError(f"-o must end in {' or '.join(allowed)}, got {name!r}")
    return suffix


@contextlib.contextmanager
def replacing(name: str, least_bytes: int = 0) -> Iterator[BinaryIO]:
    """Yield a temporary file beside `name`, and rename it to that if the block succeeds.

    `least_bytes` is a lower bound on its size, so that a full disk is reported before any work.
    """
    target = Path(os.path.realpath(name))
    if not target.parent.is_dir():
        raise ValueError(f"-o must be in a folder that exists, got {name!r}")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"-o must be a writable file, got {name!r}")
    if least_bytes > (free := shutil.disk_usage(target.parent).free):
        raise ValueError(f"{name} would take {least_bytes:,} bytes or more, but {free:,} are free")
    draft = target.with_name(f".fastinv-{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno or errno.EIO, error.strerror or str(error), name) from None
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def draws_file(
    name: str | None, shape: tuple[int, ...], dtype: np.dtype
) -> Iterator[Callable[[np.ndarray], object]]:
    """Yield a function that appends draws to a .npy, a .csv or standard output.

    If `name` is None, the function discards them.
    """
    if name is None:
        yield lambda draws: None
    elif name == STANDARD_OUTPUT:
        yield _print_draws
    elif suffix_of(name, (".npy", ".csv")) == ".npy":
        with replacing(name, least_bytes=math.prod(shape) * dtype.itemsize) as file:
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            yield lambda draws: file.write(draws.data)
    else:
        # Each number takes at least a digit and a separator.
        with replacing(name, least_bytes=2 * math.prod(shape)) as file:
            yield lambda draws: file.writelines(_csv_blocks(draws))


def _print_draws(draws: np.ndarray) -> None:
    sys.stdout.buffer.writelines(_csv_blocks(draws))
    sys.stdout.buffer.flush()  # A closed pipe must show before the summary is printed.


def _csv_blocks(draws: np.ndarray) -> Iterator[bytes]:
    """Yield the draws as text, one to a line, in the shortest digits that read back exactly."""
    for block in np.array_split(draws, min(len(draws), 1 + draws.size // _CSV_BLOCK)):
        rows = block.tolist()
        lines = map(repr, rows) if draws.ndim == 1 else (",".join(map(repr, row)) for row in rows)
        yield ("\n".join(lines) + "\n").encode()

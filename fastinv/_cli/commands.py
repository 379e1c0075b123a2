"""The commands. `parser.py` calls each with its options, and shows its docstring as its help."""

import itertools
import math
import secrets
import sys
import time
from argparse import Namespace
from typing import cast

import numpy as np

from .._compiler.cache import writable_folder
from .._generator.generator import default_rng
from .._laws.base.distribution import Distribution
from .._laws.multivariate.base import Multivariate
from . import families, files
from .summary import Summary

_CHUNK = 2**21  # Draws are made this many at a time: 16 MB, and enough to share among threads.
_MOST_INTERLEAVED = 4096  # This bounds the buffer of `bits` at 8 MB.


def _seed(options: Namespace) -> int:
    """Return the seed that was given, or a fresh one that the command can print."""
    return secrets.randbits(64) if options.seed is None else options.seed


def _distribution(options: Namespace) -> Distribution | Multivariate:
    """Build the distribution that the options name, truncated if they give bounds."""
    dist = families.build(options.family, options.parameters)
    if (options.low, options.high) == (-math.inf, math.inf):
        return dist
    if not isinstance(dist, Distribution):
        raise ValueError(f"--low and --high need a univariate family, got {options.family}")
    return dist.truncate(options.low, options.high)


def run(options: Namespace) -> None:
    """Run a program as python does, with numpy.random patched in it and in its children."""
    raise ValueError("run needs SCRIPT or -m MODULE")  # With either, `main` never gets here.


def sample(options: Namespace) -> None:
    """Draw from a family, print a summary and, with -o, write the draws."""
    from tqdm import tqdm

    dist, count, seed = _distribution(options), options.n, _seed(options)
    is_piped = options.output == files.STANDARD_OUTPUT
    is_quiet = True if is_piped and sys.stdout.isatty() else None  # A bar would garble the draws.
    rng = default_rng(seed, threads=options.threads)
    # This is the shape of one draw.
    event = (dist._dim,) if hasattr(dist, "_dim") else ()
    buffer = np.empty((min(count, max(1, _CHUNK // math.prod(event))), *event), dist._dtype)
    seconds = 0.0
    with files.draws_file(options.output, (count, *event), dist._dtype) as write:
        summary = Summary(dist, count)
        for _ in range(2):  # These calls compile, and build any table, before the timing starts.
            dist.sample(rng=seed, out=buffer)
        with tqdm(
            total=count, unit=" draws", unit_scale=True, leave=False, disable=is_quiet
        ) as bar:
            for start in range(0, count, len(buffer)):
                draws, began = buffer[: count - start], time.perf_counter()
                dist.sample(rng=rng, out=draws)
                seconds += time.perf_counter() - began
                summary.add(draws)
                write(draws)
                bar.update(len(draws))
    lines = [
        f"{dist!r}: {count:,} draws, seed {seed}",
        summary.table(),
        f"{count / seconds:,.0f} draws a second, not counting the summary or any writing",
    ]
    if options.output and not is_piped:
        lines.append(f"wrote {options.output}")
    print(*lines, sep="\n", file=sys.stderr if is_piped else sys.stdout)


def plot(options: Namespace) -> None:
    """Picture a sample against its exact law."""
    from ..plot import check

    dist, seed = _distribution(options), _seed(options)
    suffix = files.suffix_of(options.output, (".png", ".svg", ".pdf"))
    with files.replacing(options.output) as file:
        figure = check(cast(Distribution, dist), options.n, rng=seed)  # It checks the type.
        figure.savefig(file, format=suffix[1:], dpi=130)
    print(f"wrote {options.output}, seed {seed}")


def bits(options: Namespace) -> None:
    """Write the stream's raw words, little-endian, to standard output for a test battery."""
    seed, width = _seed(options), options.substreams or options.seeds or 1
    if width > _MOST_INTERLEAVED:
        raise ValueError(f"at most {_MOST_INTERLEAVED} streams can be interleaved, got {width}")
    if sys.stdout.isatty():
        raise ValueError("bits writes binary data; send it to a pipe or a file")
    if options.seed is None:
        print(f"seed {seed}", file=sys.stderr)
    if options.substreams:
        streams = [default_rng(seed, threads=1).substream(i) for i in range(width)]
    else:
        streams = [default_rng(seed + i, threads=1) for i in range(width)]
    # Each stream fills a row, and the transpose interleaves them. As a heuristic, a round has
    # 2**16 words, but at least 256 from each stream so that a call is worth making.
    words = np.empty((width, max(256, 2**16 // width)), "<u8")
    for written in itertools.count(0, words.size):
        if options.n is not None and written >= options.n:
            break
        for rng, row in zip(streams, words, strict=True):
            rng.random_raw(out=row)
        left = words.size if options.n is None else options.n - written
        sys.stdout.buffer.write(words.T.ravel()[:left].data)


def compile(options: Namespace) -> None:
    """Fill the cache of compiled kernels, so that no first call waits. For images and clusters."""
    from tqdm import tqdm

    from .compiling import steps

    folder, began = writable_folder(), time.perf_counter()
    with tqdm(steps().items(), unit=" steps", leave=False, disable=None) as bar:
        for name, step in bar:
            bar.set_description(name)
            step()
    print(f"compiled into {folder} in {time.perf_counter() - began:.0f} s")

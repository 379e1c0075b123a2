"""The commands' arguments, their help, and the wording of their errors."""

import argparse
import errno
import math
import os
import signal
import sys
from collections.abc import Callable, Sequence
from types import FrameType
from typing import NoReturn

from .. import __version__
from . import commands, families

# These errors are no mistake of the user's.
_FAILURES = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}
_EXAMPLES = {
    "sample": [
        "weibull shape=1.5 scale=2 -n 1e8 --seed 1",
        "discrete weights=1,2,7 -o draws.npy",
        "normal --low -1 --high 2.5 -n 10 -o -",
    ],
    "plot": ["gamma shape=2.5 -o gamma.png", "poisson lam=4 --low 1 -o counts.svg"],
    "bits": ["--seed 1 -n 1000 > words.bin"],
}
_BOUNDS = ("--low", "--high")


class _Parser(argparse.ArgumentParser):
    """A parser that raises its errors, so that `execute` words them all alike."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _examples(*names: str) -> str:
    lines = (f"  fastinv {name} {rest}" for name in names for rest in _EXAMPLES[name])
    return "\n".join(["examples:", *lines])


def _parser() -> argparse.ArgumentParser:
    """Build the parser. Each command takes its name and its help from its function."""
    parser = _Parser(
        prog="fastinv",
        description="Random draws by inverse transform.",
        epilog=_examples(*_EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"fastinv {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="{run,sample,plot,bits,compile}")

    def bare(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        """Add a command with no options."""
        sub = subparsers.add_parser(
            run.__name__,
            help=run.__doc__,
            description=run.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        sub.set_defaults(run=run)
        return sub

    def command(
        run: Callable[[argparse.Namespace], None], count: int | None, unit: str
    ) -> argparse.ArgumentParser:
        """Add a command with `--seed`, and with `-n` in these units and with this default."""
        sub = bare(run)
        sub.epilog = _examples(run.__name__)
        default = "no end" if count is None else f"{count:,}"
        sub.add_argument("-n", type=_whole, default=count, help=f"{unit} (default: {default})")
        sub.add_argument("--seed", type=_seed, help="a non-negative integer (default: a fresh one)")
        return sub

    bare(commands.run).usage = "fastinv run (SCRIPT | -m MODULE) [ARG ...]"
    sample = command(commands.sample, count=10**6, unit="draws")
    plot = command(commands.plot, count=10**5, unit="draws")
    for sub in (sample, plot):
        sub.add_argument("family", metavar="FAMILY", help="one of those below")
        sub.add_argument(
            "parameters", metavar="NAME=VALUE", nargs="*", default=[], help="lists as 1,2,3"
        )
        for flag, end, side in zip(_BOUNDS, (-math.inf, math.inf), ("least", "most"), strict=True):
            text = f"truncate the law to values of at {side} X"
            sub.add_argument(flag, type=_bound, default=end, metavar="X", help=text)
        sub.epilog = f"{families.listing()}\n\n{sub.epilog}"
    sample.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the draws to a .npy or .csv, or with - to standard output, one a line",
    )
    sample.add_argument("--threads", type=_whole, help="default: every core")
    plot.add_argument("-o", "--output", metavar="FILE", required=True, help="a .png, .svg or .pdf")

    mixed = command(commands.bits, count=None, unit="64-bit words").add_mutually_exclusive_group()
    mixed.add_argument(
        "--substreams", type=_whole, metavar="K", help="interleave substreams 0 to K-1"
    )
    mixed.add_argument("--seeds", type=_whole, metavar="K", help="interleave K consecutive seeds")
    bare(commands.compile)
    return parser


def _whole(text: str, least: int = 1, most: float = 2**63 - 1) -> int:
    """Parse a whole number from `least` to `most`."""
    number = families.number(text)
    if not isinstance(number, int) or not least <= number <= most:
        span = f"from {least} up" if most == float("inf") else f"from {least} to 2**63 - 1"
        raise argparse.ArgumentTypeError(f"must be a whole number {span}, got {text!r}")
    return number


def _seed(text: str) -> int:
    return _whole(text, least=0, most=float("inf"))


def _bound(text: str) -> float:
    number = families.number(text)
    if number is None or math.isnan(number):
        raise argparse.ArgumentTypeError(f"must be a number, got {text!r}")
    return number


def _with_bounds_attached(arguments: Sequence[str]) -> list[str]:
    """Join `--low -1e3` into `--low=-1e3`, since argparse would take the number for a flag."""
    attached: list[str] = []
    for word in arguments:
        flag = attached[-1] if attached else ""
        # argparse takes any prefix of a flag, such as `--lo`, but a bare `--` is not one.
        is_bound = len(flag) > 2 and any(name.startswith(flag) for name in _BOUNDS)
        if is_bound and families.number(word) is not None:
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    """Turn a signal into an exception, so that a half-written file is removed."""
    raise SystemExit(128 + number)  # Shells report death by a signal with this status.


def _is_closed_pipe(error: Exception) -> bool:
    """Whether the reader of standard output has gone, which Windows may report as EINVAL."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None  # An error in writing a file has the file's name.
    return isinstance(error, BrokenPipeError)


def execute(argv: Sequence[str]) -> int:
    """Run a command and return its status: 2 for a user's mistake, 1 for a failure to write."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop)
    try:
        arguments = _with_bounds_attached(argv)
        options, strays = _parser().parse_known_args(arguments)
        # argparse stops collecting NAME=VALUE at the first flag.
        if any(stray.startswith("-") or "parameters" not in options for stray in strays):
            raise ValueError(f"unrecognized arguments: {' '.join(strays)}")
        options.parameters = getattr(options, "parameters", []) + strays
        options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("fastinv: interrupted", file=sys.stderr)
        return 130  # This is 128 + SIGINT, as in `_stop`.
    except (ValueError, TypeError, ImportError, OSError) as error:
        if _is_closed_pipe(error):
            # Python flushes standard output as it exits, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(f"fastinv: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 1 if getattr(error, "errno", None) in _FAILURES else 2
    return 0

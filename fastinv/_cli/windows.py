"""A stand-in for `exec` on Windows, where a process cannot replace itself with another."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from ctypes import wintypes

assert sys.platform == "win32"  # Type checkers skip the rest on other platforms.

# The constants and structures are those of the Windows API's winnt.h.
_JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9
_JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK = 0x1000
_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000
_PROCESS_TERMINATE = 0x1
_PROCESS_SET_QUOTA = 0x100


class _BasicLimits(ctypes.Structure):
    _fields_ = [
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling_classes", wintypes.DWORD * 2),
    ]


class _ExtendedLimits(ctypes.Structure):
    _fields_ = [
        ("basic", _BasicLimits),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits_and_peaks", ctypes.c_size_t * 4),
    ]


def _end_with_this_process(pid: int) -> None:
    """Put a process in a job object, which Windows ends when this process ends for any reason.

    Its own children stay out of the job, so they can outlive it as they do under plain `python`.
    Failures are ignored, since the process may have ended already and can run without the job.
    """
    kernel32 = ctypes.WinDLL("kernel32")
    kernel32.CreateJobObjectW.restype = kernel32.OpenProcess.restype = wintypes.HANDLE
    job = wintypes.HANDLE(kernel32.CreateJobObjectW(None, None))  # This handle is never closed.
    limits = _ExtendedLimits()
    limits.basic.flags = _JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | _JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK
    kernel32.SetInformationJobObject(
        job, _JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
    )
    rights = _PROCESS_TERMINATE | _PROCESS_SET_QUOTA
    is_inheritable = False
    process = wintypes.HANDLE(kernel32.OpenProcess(rights, is_inheritable, pid))
    kernel32.AssignProcessToJobObject(job, process)
    kernel32.CloseHandle(process)


def run(command: Sequence[str]) -> int:
    """Run a program that ends if this process is killed, and return its exit status."""
    with subprocess.Popen(command) as program:
        _end_with_this_process(program.pid)
        for number in (signal.SIGINT, signal.SIGBREAK):  # The console sends the program these too.
            signal.signal(number, signal.SIG_IGN)
        return ctypes.c_int32(program.wait()).value  # `sys.exit` takes a signed C int.

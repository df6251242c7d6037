"""A child process and any that it starts end together, and never outlive the parent, however busy they are.

POSIX calls them a process group, and Windows a job object.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.process import BaseProcess

if sys.platform == "win32":
    from ctypes import wintypes

    _EXTENDED_LIMIT_INFORMATION = 9
    _KILL_ON_JOB_CLOSE = 0x2000
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = wintypes.HANDLE

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, as 64-bit Windows lays it out."""

        _fields_ = (("times", ctypes.c_int64 * 2), ("flags", wintypes.DWORD), ("others", ctypes.c_byte * 124))

    class ProcessGroup:
        """Windows ends a job's processes when its handle is closed, as it is when the parent dies."""

        def __init__(self, child: BaseProcess) -> None:
            self._child = child
            self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
            # If either is refused, the child still watches its parent, in die_with_parent().
            _kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
            )
            _kernel.AssignProcessToJobObject(self._job, wintypes.HANDLE(child.sentinel))

        def kill(self) -> None:
            """Call it once only."""
            self._child.kill()
            _kernel.CloseHandle(self._job)

else:

    class ProcessGroup:
        """The child makes the group itself, in die_with_parent()."""

        def __init__(self, child: BaseProcess) -> None:
            self._child = child

        def kill(self) -> None:
            if self._child.pid and self._child.is_alive():
                with suppress(OSError):  # it may not have made its group yet
                    os.killpg(self._child.pid, signal.SIGKILL)
            self._child.kill()


def die_with_parent() -> None:
    """The child's part. It must be called before the child starts any process."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    if sys.platform != "win32":
        os.setpgid(0, 0)  # so that any processes of the solver's own end with it
    if sys.platform == "linux":
        import fcntl

        # The kernel ends the group when the parent's end of this pipe closes, even while a solver holds the GIL.
        signal.signal(signal.SIGIO, signal.SIG_DFL)
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, fcntl.fcntl(parent.sentinel, fcntl.F_GETFL) | os.O_ASYNC)

    def watch() -> None:
        parent.join()
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

"""What happens to an error that nothing caught: a log entry and a dialog, and the window carries on."""

import inspect
import re
import sys
from collections.abc import Callable
from functools import wraps
from types import TracebackType
from typing import Any

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from txauction.gui.dialogs import Dialog, summary
from txauction.model.problems import AuctionError
from txauction.workflow.logs import log_unexpected

_NAME = "unexpected-error"
_OVERRIDE = re.compile(r"[a-z]+[A-Z]\w*|accept|data|event|flags|paint")  # Qt's names; ours have no capitals


def guard_overrides(base: type[QObject] = QObject) -> None:
    """Keep an error in a method that Qt calls, such as paintEvent, from crashing the process.

    Python 3.11 builds some exception objects only once a handler sees them, and PySide reads the unbuilt one.
    """
    for kind in base.__subclasses__() if sys.version_info < (3, 12) else ():
        guard_overrides(kind)
        for name, method in list(vars(kind).items()) if kind.__module__.startswith("txauction.") else ():
            if _OVERRIDE.fullmatch(name) and inspect.isfunction(method) and not hasattr(method, "__wrapped__"):
                setattr(kind, name, _handled(method))


def _handled(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Exception:
            raise

    return call


def report_unexpected(
    window: QWidget, kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """For `sys.excepthook`."""
    if window.findChild(Dialog, _NAME):  # an error in painting would otherwise repeat without end
        return
    if isinstance(error, AuctionError):
        dialog = Dialog(window, "That could not be done", summary(error, 8), "Close", cancel=False)
    else:
        log = log_unexpected(error)
        where = f"\n\nPlease report it with the log, which holds no bids or prices:\n{log}" if log else ""
        text = f"The last action may not have finished. Everything shown as saved is safe in the file.{where}"
        dialog = Dialog(window, "Something went wrong inside txauction", text, "Carry on", cancel=False)
        dialog.add_details(f"{kind.__name__}: {error}"[:2000])
    dialog.setObjectName(_NAME)
    dialog.finished.connect(dialog.deleteLater)
    QTimer.singleShot(0, dialog, dialog.open)  # not from inside whatever failed

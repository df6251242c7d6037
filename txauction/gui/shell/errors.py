"""What happens to an error that nothing caught: a log entry and a dialog, and the window carries on."""

from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from txauction.gui.dialogs import Dialog, summary
from txauction.model.problems import AuctionError
from txauction.workflow.logs import log_unexpected

_NAME = "unexpected-error"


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

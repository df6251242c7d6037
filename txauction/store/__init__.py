"""The SQLite file: its tables, its runs and its audit trail."""

import importlib
import sys

# sqlite-utils loads pandas if it is installed, only to know one type that is never stored here. OR-Tools installs it,
# and loading it would double the time that most commands take.
if "pandas" not in sys.modules:
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        importlib.import_module("sqlite_utils")
    finally:
        del sys.modules["pandas"]

"""Awards (7), prices (8), the δ cut and the OR-Tools adapter."""

from txauction.windows_runtime import load_runtime

# The solvers' libraries load as they are imported, and need this first.
load_runtime()

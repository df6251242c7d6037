"""Awards (7), prices (8), the δ cut and the OR-Tools adapter."""

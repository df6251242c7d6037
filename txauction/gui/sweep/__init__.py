"""The δ sweep, which the policy page shows."""

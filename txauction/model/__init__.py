"""The case and the result as frozen dataclasses; money; validation."""

"""The clearing page: checks, the solver at work, its result, and earlier runs."""

"""Dual (8): the master, the exact finish, the tie rules and the upper bound."""

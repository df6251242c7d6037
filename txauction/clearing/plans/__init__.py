"""One plan's linear program, and searches among plans."""

"""Scenarios, the comparison of results, and proposed projects."""

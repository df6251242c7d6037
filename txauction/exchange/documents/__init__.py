"""Statements, the operator's report and the public results, as PDF, Excel and CSV."""

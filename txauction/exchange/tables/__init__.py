"""Tables in and out: CSV, TSV, Excel and the clipboard."""

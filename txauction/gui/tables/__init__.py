"""Tables that sort, filter, copy and paste."""

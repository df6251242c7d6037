"""The settlement page: who pays what, and the documents that say so."""

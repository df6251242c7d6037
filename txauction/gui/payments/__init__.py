"""The Payments page: the ledger, and the dialogs that add to it."""

"""Clear, price and settle auctions of transmission expansion."""

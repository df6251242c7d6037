"""The page of bids, requirements and additional costs."""

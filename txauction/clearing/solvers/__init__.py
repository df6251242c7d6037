"""The numerical methods and libraries, and what runs and stops them. Nothing here knows of auctions."""

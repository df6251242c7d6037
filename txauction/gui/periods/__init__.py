"""The auction's periods: seasons, months and times of use."""

"""Power-flow models in, with their lists of outages and of monitored elements."""

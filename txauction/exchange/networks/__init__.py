"""Power-flow models in: MATPOWER and PSS/E."""

"""Branch and bound over all plans: the proof behind the lower bounds."""

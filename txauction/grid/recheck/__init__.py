"""The parts of the feasibility test. The solver uses none of them."""

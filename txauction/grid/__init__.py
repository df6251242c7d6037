"""DC power flow, shift and outage factors, islands and the feasibility test."""

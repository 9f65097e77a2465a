"""Proven lower bounds and optimality gaps for AC optimal power flow."""

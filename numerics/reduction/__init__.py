"""Balancing, BT, SPA and BIRKA with their bounds, and the choice of γ and orders."""

"""Parity and mean-payoff games, solved by reduction to discounted ones."""

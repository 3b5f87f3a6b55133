"""Lattices, the laws read off them, and the control of their error."""

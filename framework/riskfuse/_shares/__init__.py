"""Euler shares on a grid, by reverse-mode differentiation of a graph."""

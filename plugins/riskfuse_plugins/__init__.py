"""The built-in laws, dependence families, strategies, measures and rules."""

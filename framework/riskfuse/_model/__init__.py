"""Models: named variables, what they evaluate to, and their lowering to a graph."""

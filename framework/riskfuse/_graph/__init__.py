"""The graph: immutable nodes, each the law of a random vector with named axes."""

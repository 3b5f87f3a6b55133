"""From the terms of a model's variables to a graph."""

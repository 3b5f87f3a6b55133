"""Sampling only what must be sampled: a model as a function of a few normal inputs, at scrambled Sobol points."""

"""Numeric kernels that know nothing of models."""

"""Sampling graphs, and models directly."""

"""The checks behind `riskfuse.testing`."""

"""A seeded study of whether stated errors are honest. Only `trial.py` imports riskfuse."""

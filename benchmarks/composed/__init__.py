"""Random models that combine the language's features, judged without riskfuse. Only `trial.py` imports it."""

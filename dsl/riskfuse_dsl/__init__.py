"""The .risk language."""

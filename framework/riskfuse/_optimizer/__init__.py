"""The rewrite engine, and the rules that hold for every law."""

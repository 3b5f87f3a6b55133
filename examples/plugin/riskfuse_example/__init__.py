"""An example plugin for riskfuse. Each module has its own hook and entry point."""

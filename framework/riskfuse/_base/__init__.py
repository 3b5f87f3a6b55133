"""What every layer uses: errors, figures, the budget of work, and the registry of plugins."""

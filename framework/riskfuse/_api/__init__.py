"""What Python callers hold: models, results and laws."""

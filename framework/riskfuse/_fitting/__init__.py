"""Laws from data, by maximum likelihood, and from quantiles."""

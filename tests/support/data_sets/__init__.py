"""For each live template, a module whose DATA_SETS are of other shapes than its sample."""

"""From a stock and its settings to one model. Nothing here needs JAX."""

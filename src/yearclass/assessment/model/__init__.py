"""The assessment's dynamics and densities, for NumPy or JAX."""

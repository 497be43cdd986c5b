"""Pure array functions for NumPy or JAX. Equations are from Mäntyniemi et al. 2013, appendix A."""

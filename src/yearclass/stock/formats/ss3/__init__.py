"""Stock Synthesis 3.30: a module for each of its input files, and `reader` to join them."""

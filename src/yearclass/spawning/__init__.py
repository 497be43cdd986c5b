"""Where fish reproduce, from offspring counts and catches by area (Pia et al. 2025)."""

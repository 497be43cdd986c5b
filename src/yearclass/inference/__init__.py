"""Priors, sampling, diagnostics, saved fits and batches of fits. Knows no fish."""

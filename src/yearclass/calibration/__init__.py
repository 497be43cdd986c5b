"""Simulation-based calibration (Talts et al. 2018) of the assessment, toxicity and EMS models."""

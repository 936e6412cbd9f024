"""Screening, fast subspace decomposition (FSD) and the count."""

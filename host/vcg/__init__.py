"""Vectorcardiograms: synthesis, wave boundaries, measures and fitted matrices."""

"""Vectorcardiograms: synthesis, measures and fitted matrices."""

"""Least-squares matrices from paired recordings, and how well they hold on other pairs."""

from host.vcg.fit.fitting import Fit, FitOptions, fit_matrix
from host.vcg.fit.pairs import Pair, pair_up
from host.vcg.fit.validation import PairError, Validation

__all__ = ["Fit", "FitOptions", "Pair", "PairError", "Validation", "fit_matrix", "pair_up"]

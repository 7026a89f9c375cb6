"""Prove that a target computes exactly what the model does, or find where it first does not."""

from hil.verify.cases import Case, built_in_cases, recording_case
from hil.verify.mismatch import Mismatch, load_case
from hil.verify.runner import Verdict, verify

__all__ = [
    "Case",
    "Mismatch",
    "Verdict",
    "built_in_cases",
    "load_case",
    "recording_case",
    "verify",
]

from collections.abc import Mapping
from typing import ClassVar

from unspin.sdk import Parameter

from .ir import InversionRecovery


class SaturationRecovery(InversionRecovery):
    """Saturation recovery, 1 − γ exp(−t/T1) with γ near 1."""

    name = "sr"
    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": Parameter(1.0, 0.6, 1.4)}

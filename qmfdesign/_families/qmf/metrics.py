"""The figures of a symmetric QMF prototype."""

from dataclasses import dataclass
from typing import ClassVar

from qmfdesign._core.metrics import RIPPLE, BankMetrics


@dataclass(frozen=True)
class Metrics(BankMetrics):
    """The figures of a unit-gain prototype with amplitude response A. Frequencies are in radians.

    Attributes:
        E_r: The integral of (T - 1)^2 from 0 to pi, where T(w) = A(w)^2 + A(pi - w)^2.
        E_p: The integral of (A - 1)^2 over the passband.
        E_s: The integral of A^2 over the stopband.
        delta_p: The largest abs(A - 1) at an extremum below pi/2.
        delta_s: The largest abs(A) at an extremum above pi/2.
        T_t: The width of the transition band, omega_s - omega_p.
        omega_p: Where A falls through 1 - delta_p.
        omega_s: Where A falls through delta_s.
        attenuation_db: -20 log10(delta_s); infinite if the stopband has no ripple.
        ripple_db: The reconstruction ripple, the peak of abs(20 log10 T).
    """

    E_r: float
    E_p: float
    E_s: float
    delta_p: float
    delta_s: float
    T_t: float
    omega_p: float
    omega_s: float
    attenuation_db: float
    ripple_db: float

    COMPARED: ClassVar = {
        "E_r": "reconstruction error",
        "E_p": "passband energy",
        "E_s": "stopband energy",
        "delta_p": "passband ripple",
        "delta_s": "stopband ripple",
        "T_t": "transition width",
    }
    EDGES: ClassVar = {"omega_p": "passband", "omega_s": "stopband"}
    ADJUSTABLE: ClassVar = (RIPPLE,)
    OWN_EDGES: ClassVar = True
    WIDTHS: ClassVar = ("T_t",)
    TRADED: ClassVar = ("T_t", "delta_s")

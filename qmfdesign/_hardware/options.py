"""The options of generated code. The registry of formats imports this, so it must not import NumPy."""

from dataclasses import dataclass

# In the order in which they are tried against a clock.
ARCHITECTURES = {
    "mac": "time-multiplexed multiply-accumulate units, with their delay lines in RAM",
    "pipelined": "shifts and shared adders, with a register behind every adder",
    "shift-add": "shifts and shared adders, with no register inside a multiplier block",
}
INTERFACES = {"valid": "a valid signal beside each word", "axis": "AXI4-Stream"}


@dataclass(frozen=True)
class Precision:
    """Word lengths and rounding, as `BitTrueBank` documents them. None asks for the default."""

    sample_bits: int | None = None
    band_bits: int | None = None
    rounding: str | None = None
    gain_terms: int | None = None


@dataclass(frozen=True)
class Target:
    """What the hardware must keep up with and connect to, as `export` documents it. None asks for the default."""

    max_depth: int | None = None
    clock: float | None = None
    fs: float | None = None
    architecture: str | None = None
    interface: str | None = None
    audio_channels: int | None = None

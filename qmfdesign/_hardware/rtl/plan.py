"""From a user's clock, sample rate and wishes to the architecture that is built, and the reason for it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from qmfdesign._core.checks import checked_count, checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import quoted
from qmfdesign._hardware.options import ARCHITECTURES, INTERFACES, Target
from qmfdesign._hardware.rtl.cost import flip_flops
from qmfdesign._hardware.rtl.module import Build, Module
from qmfdesign._hardware.rtl.shift_add import least_block_depth
from qmfdesign._hardware.structure import Network, Structure

_MOST_AUDIO_CHANNELS = 64
# The products in a frame, and the words in the delay lines, of one direction. Within these an export takes seconds.
_MOST_PRODUCTS = {"mac": 20_000, "pipelined": 6_000, "shift-add": 6_000}
_MOST_REGISTERS = 20_000
_FEW_PRODUCTS = 16
_SLOW_CLOCK = 25e6  # In Hz. No shift-add bank in docs/results/hardware.md routes as slowly as this.


class Plan(NamedTuple):
    """The analysis and the synthesis module of a bank, and a sentence or two on why they are built so."""

    build: Build
    modules: tuple[Module, ...]
    reason: str = ""

    @property
    def clocks(self) -> float:
        """How many it needs for each sample of each audio channel."""
        return max(module.core.interval / module.size for module in self.modules)


def _hertz(value: float) -> str:
    unit, size = next((pair for pair in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)) if value >= pair[1]), ("Hz", 1))
    return f"{value / size:.9g} {unit}"


def _one_of(keyword: str, value: object, choices: dict[str, str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{option(keyword)} is one of {', '.join(choices)}; got {quoted(value)}")
    return value.lower()


def _wanted(structure: Structure, target: Target) -> Build:
    """The checked options, with the architecture that is built if there is no clock to go by."""
    channels = 1 if target.audio_channels is None else target.audio_channels
    build = Build(
        _one_of("architecture", "shift-add" if target.architecture is None else target.architecture, ARCHITECTURES),
        _one_of("interface", "valid" if target.interface is None else target.interface, INTERFACES),
        checked_count("audio_channels", channels, 1, _MOST_AUDIO_CHANNELS),
        None if target.max_depth is None else checked_count("max_depth", target.max_depth, 0, 10**6),
    )
    if build.audio_channels > 1 and build.interface != "axis":
        raise InputError(f"{option('audio_channels')} needs {option('interface', 'axis')}")
    if build.max_depth is not None:
        if build.architecture == "mac":
            raise InputError(f"{option('max_depth')} does not apply to the mac architecture; leave it out")
        if build.max_depth < (needed := max(map(least_block_depth, (structure.analysis, structure.synthesis)))):
            cause = f"these taps need more depth than {build.max_depth}"
            raise InputError(f"{cause}; {option('max_depth')} must be at least {needed}")
    return build


def _products(network: Network) -> int:
    return sum(stage.product_count for stage in network.stages)


def _built(structure: Structure, build: Build) -> Plan:
    """A bank that is too large for the architecture is refused."""
    networks = structure.analysis, structure.synthesis
    products, limit = max(map(_products, networks)), _MOST_PRODUCTS[build.architecture]
    words = max(sum(net.sizes[line] * net.history[line] for line in net.sizes) for net in networks)
    if products > limit:
        cause = f"this bank has {products:,} products in a frame"
    elif build.architecture != "mac" and words * build.audio_channels > _MOST_REGISTERS:
        cause, limit = f"these audio channels need {words * build.audio_channels:,} words of delay", _MOST_REGISTERS
    else:
        return Plan(build, tuple(Module(structure, name, build) for name in ("analysis", "synthesis")))
    remedy = "use fewer bands or taps"
    if products <= _MOST_PRODUCTS["mac"]:
        remedy += f", or {option('architecture', 'mac')} with a clock to suit"
    raise InputError(f"{cause}, and the {build.architecture} architecture is limited to {limit:,}; {remedy}")


def _figure(clocks: float) -> str:
    return f"{clocks:,.2f}".rstrip("0").rstrip(".")


def _by_size(structure: Structure, build: Build) -> Iterator[Plan]:
    """The plans to try. With only a few products for each unit, "pipelined" can have fewer flip-flops than "mac"."""
    plans = (_built(structure, build._replace(architecture=architecture)) for architecture in ARCHITECTURES)
    mac = next(plans)
    if _products(structure.analysis) <= _FEW_PRODUCTS * mac.modules[0].core.units:
        yield from sorted([mac, next(plans)], key=lambda plan: sum(flip_flops(one.circuit) for one in plan.modules))
    else:
        yield mac
    yield from plans


def _needs(plan: Plan) -> str:
    """The cycles for each sample, and the units with which that is so."""
    units = max(module.core.units for module in plan.modules)
    cycles = _figure(plan.clocks)
    return f"{cycles} with up to {units} multiply-accumulate units in a bank" if units > 1 else cycles


def _caution(build: Build, clock: float) -> str:
    """What a count of cycles leaves unsaid."""
    if build.architecture == "mac" and build.max_depth is not None:
        return " It has no multiplier block, so the limit on that block's depth has no effect."
    if build.architecture == "shift-add" and clock > _SLOW_CLOCK:
        return " Its paths run through several adders, and may not meet this clock: check the timing after routing."
    return ""


def _chosen(structure: Structure, build: Build, clock: float, fs: float, is_forced: bool) -> Plan:
    """The architectures are tried from the smallest. The last has long paths, and is for a recursion at full speed."""
    each = "each sample" if build.audio_channels == 1 else f"each sample of {build.audio_channels} audio channels"
    available = clock / (fs * build.audio_channels)
    too_slow: list[str] = []
    if available < 1:
        cause = f"a clock of {_hertz(clock)} has less than one cycle for {each} at {_hertz(fs)}"
        raise InputError(f"{cause}; raise {option('clock')}, which is in Hz, as in 100e6")
    cycles = "1 cycle" if _figure(available) == "1" else f"{_figure(available)} cycles"
    opening = f"A clock of {_hertz(clock)} has {cycles} for {each} at {_hertz(fs)}"
    build = build._replace(clocks=available)
    for plan in [_built(structure, build)] if is_forced else _by_size(structure, build):
        if plan.clocks <= available:
            verdict = "" if is_forced else ", and is the smallest that keeps up"
            but = f" ({', and '.join(too_slow)})" if too_slow else ""
            reason = f"{opening}. This architecture needs {_needs(plan)}{verdict}{but}."
            return plan._replace(reason=reason + _caution(plan.build, clock))
        too_slow.append(f"{plan.build.architecture} would need {_needs(plan)}")
    least = math.ceil(plan.clocks * fs * build.audio_channels)
    remedy = f"raise {option('clock')} to {least}" + (f", or leave out {option('architecture')}" if is_forced else "")
    raise InputError(f"{opening.replace('A', 'a', 1)}, but {too_slow[-1]}; {remedy}")


@lru_cache(maxsize=1)  # The command asks twice: for the files, and for what to tell the user.
def _plan(structure: Structure, build: Build, clock: float | None, fs: float | None, is_forced: bool) -> Plan:
    if clock is not None and fs is not None:
        return _chosen(structure, build, clock, fs, is_forced)
    built = _built(structure, build)
    needed = built.clocks * build.audio_channels
    if fs is None:
        times = "" if needed == 1 else f"{_figure(needed)} times "
        return built._replace(reason=f"It needs a clock of at least {times}the sample rate.")
    return built._replace(reason=f"At {_hertz(fs)} it needs a clock of at least {_hertz(needed * fs)}.")


def plan(structure: Structure, target: Target, saved_fs: float | None) -> Plan:
    """`saved_fs` is the design's own sample rate, which is the default."""
    clock = None if target.clock is None else checked_positive("clock", target.clock)
    fs = saved_fs if target.fs is None else checked_positive("fs", target.fs)
    if clock is not None and fs is None:
        raise InputError(f"{option('clock')} needs the sample rate, and this design has none; add {option('fs')}")
    return _plan(structure, _wanted(structure, target), clock, fs, target.architecture is not None)

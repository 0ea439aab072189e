"""The inputs with which a test bench tries a `Structure`, and the bit-true model's answers."""

from collections.abc import Iterator

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._hardware.model import StructureModel
from qmfdesign._hardware.ranges import fed_back
from qmfdesign._hardware.structure import INPUT, Network, Structure
from qmfdesign._hardware.words import word_range

# These keep a simulation of the largest banks to minutes: the words that worst cases may take, beyond the first two
# rows'; the frames for which a recursion is followed; and the share of its response that may be left out.
_WORST_WORDS, _RINGING_FRAMES, _TAIL = 4096, 256, 1e-4
_NOISE_WORDS, _LEAST_FRAMES = 96, 8


def _response(network: Network, name: str, row: int) -> Floats:
    """The weight in one row's word of each input (M, frames), by how many frames ago it came."""
    rings = any(stage.is_recursive for stage in network.stages)
    frames = 1 + sum(network.history.values()) + (_RINGING_FRAMES if rings else 0)
    weights = {line: np.zeros((size, frames)) for line, size in network.sizes.items()}
    weights[name][row, 0] = 1
    for stage in reversed(network.stages):
        own = fed_back(network, stage, weights[stage.name])
        for dots, weight in zip(stage.rows, own, strict=True):
            for coefficient, source, place, delay in network.products(dots) if weight.any() else ():
                if source != stage.name:
                    weights[source][place, delay:] += coefficient / 2**stage.shift * weight[: frames - delay]
    reached = np.abs(weights[INPUT]).sum(axis=0).cumsum()
    return weights[INPUT][:, : 1 + np.searchsorted(reached, reached[-1] * (1 - _TAIL if rings else 1))]


def _worst_cases(network: Network) -> Iterator[Ints]:
    """Frames (M, n) that drive a row to each of its extremes. The output's rows are first, and then outer rows."""
    least, most = word_range(network.input_bits)
    rows = [(stage, row) for stage in reversed(network.stages) for row in range(len(stage.rows))]
    rows.sort(key=lambda item: 0 < item[1] < len(item[0].rows) - 1)
    seen: set[bytes] = set()
    words = 0
    for number, (stage, row) in enumerate(rows):
        if number >= 2 and words > _WORST_WORDS:
            return
        signs = _response(network, stage.name, row)[:, ::-1] > 0
        if signs.tobytes() not in seen:
            seen.add(signs.tobytes())
            words += 2 * signs.size
            yield from (np.where(signs, most, least), np.where(signs, least, most))


def _samples(network: Network) -> list[Ints]:
    """Loud and quiet noise, a full-scale sine, impulses and the most negative input, as frames (M, n)."""
    size, (least, most) = network.size, word_range(network.input_bits)
    frames, memory = max(_NOISE_WORDS // size, _LEAST_FRAMES), 1 + sum(network.history.values())
    noise = np.random.default_rng(1).integers(least, most + 1, (size, frames))
    sine = np.rint(most * np.sin(0.44 * np.arange(size * frames))).astype(np.int64).reshape(frames, size).T
    impulses = np.zeros((size, 3 * memory), np.int64)
    impulses[0, memory], impulses[-1, 2 * memory] = most, least
    return [noise, noise >> 3, sine, impulses, np.full((size, memory), least)]


def vectors(structure: Structure, audio_channels: int) -> Ints:
    """A row for each frame of each audio channel in turn: M samples, their bands, M bands and their samples.

    Synthesis gets real bands, and then its own worst cases. Row m starts with sample Mm.
    """
    analysis, synthesis, size = structure.analysis, structure.synthesis, structure.analysis.size
    usual, worst_bands = np.hstack(_samples(analysis)), np.hstack(list(_worst_cases(synthesis)))
    worst = np.hstack(list(_worst_cases(analysis)))
    spare = np.zeros((size, max(worst_bands.shape[1] - worst.shape[1], 0)), np.int64)
    tables = []
    for channel in range(audio_channels):  # Each is out of step with the others, so that a mix-up shows.
        frames = np.hstack([np.roll(usual, -3 * channel, axis=1), worst, spare])
        samples, model = np.roll(frames.T.ravel(), structure.framing.phase + 1 - size), StructureModel(structure)
        bands = np.array(model.analyze(samples))
        given = np.hstack([bands[:, : -worst_bands.shape[1]], worst_bands])
        rebuilt = model.synthesize(*given)
        tables.append(np.hstack([samples.reshape(-1, size), bands.T, given.T, rebuilt.reshape(-1, size)]))
    return np.stack(tables, axis=1).reshape(-1, 4 * size)

"""Splitting and rebuilding signals in floating point, whole or block by block, over one level or several."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmfdesign._api.bands import BandArray, Bands, Origin, TimeAxis, with_origin
from qmfdesign._api.levels import FULL, Tree, is_uniform, load_each
from qmfdesign._api.load import Source
from qmfdesign._core.bank import Samples
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import quoted
from qmfdesign._dsp.streams import streams_of
from qmfdesign._dsp.tree import TreeMerger, TreeSplitter


class Analyzer:
    """`analyze`, a block at a time.

    The bands from every `process` and then `flush`, joined along time, equal its result with ``mode="full"``, to the
    last bit.

    Args:
        design: The bank: anything that `load` takes, or a list with one for each level.
        levels: How many times a two-channel bank splits the signal.
        tree: "octave" splits only the low band again, and "uniform" splits both.
        axis: As for `analyze`.

    Examples:
        >>> [len(band) for band in Analyzer("g722").process(np.ones(10))]
        [5, 5]
        >>> Analyzer("g722", levels=3).delay
        161
    """

    def __init__(
        self, design: Source | Sequence[Source], *, levels: int = 1, tree: str = "octave", axis: int | None = None
    ) -> None:
        self._tree = Tree.of(load_each(design), levels, tree)
        self._time_axis = TimeAxis(axis, streams_of(self._tree.designs[0]).sample_kinds)
        self._splitter: TreeSplitter | None = None

    @property
    def delay(self) -> int | None:
        """The latency of this and a `Synthesizer` together, in samples; None for an all-pass bank."""
        return self._tree.delay

    def process(self, block: ArrayLike) -> Any:
        """The band samples that this block, of any length, completes, in the form that `analyze` gives."""
        return self._split(self._time_axis.rows(block), last=False)

    def flush(self) -> Any:
        """The bands' tails. The analyzer is then ready for a new signal."""
        return self._split(self._time_axis.empty(), last=True)

    def _split(self, rows: Samples, last: bool, mode: str = FULL) -> Any:
        splitter = self._splitter or TreeSplitter(self._tree.levels(len(rows), mode), self._tree.uniform)
        self._splitter = None if last else splitter
        split = splitter.split(rows, last)
        if self._tree.is_stacked:
            return self._time_axis.restore(np.swapaxes(split, 0, 1))
        bands = Bands(map(self._time_axis.restore, split))
        bands.tree = self._tree.name
        return bands


class Synthesizer:
    """`synthesize`, a block at a time.

    The output is in step with the original signal, because the bank's first `delay` samples are dropped. So it runs
    that far behind the input, and the last of it comes with the bands of `Analyzer.flush`.

    Args:
        design: The bank: anything that `load` takes, or a list with one for each level.
        levels: How many levels the tree has. By default the first block shows it.
        tree: "octave" or "uniform". By default it is what the first block's `Bands` say, or else "octave".
        axis: The axis of time. The others are audio channels.

    Examples:
        >>> len(Synthesizer("g722").process([np.ones(20), np.zeros(20)]))
        18
    """

    def __init__(
        self, design: Source | Sequence[Source], *, levels: int | None = None, tree: str | None = None, axis: int = -1
    ) -> None:
        self._designs, self._asked = load_each(design), (levels, tree)
        self._tree = Tree.of(self._designs, 1 if levels is None else levels, "octave" if tree is None else tree)
        self._time_axis = TimeAxis(axis, streams_of(self._designs[0]).sample_kinds)
        self._merger: TreeMerger | None = None
        self._due: Samples | None = None

    @property
    def delay(self) -> int | None:
        """As `Analyzer.delay`. To have a tree's before the first block, give `levels`."""
        return self._tree.delay

    def process(self, bands: ArrayLike | Sequence[ArrayLike], length: int | None = None) -> Samples:
        """The samples that these band samples complete. A tree's bands may arrive unevenly; any surplus is kept.

        For an audio callback, give as `length` that of the block which the analyzer took, on every call. Exactly that
        many samples then come back, and the output is the signal `delay` samples late, after that much silence.
        """
        is_first = self._merger is None
        rows = self._rows(bands)
        if not is_first and (length is None) != (self._due is None):
            raise InputError(f"give {option('length')} with every block of a stream, or with none")
        samples = self._merge(rows)
        if length is not None:
            due = np.zeros((len(samples), self.delay or 0), samples.dtype) if self._due is None else self._due
            self._due = np.concatenate([due, samples], axis=1)
            samples, self._due = np.split(self._due, [checked_count("length", length, 0, self._due.shape[1])], axis=1)
        return self._time_axis.restore(samples)

    def _rows(self, bands: Any) -> Any:
        """Each band as rows. The first block settles what kind of tree they are from."""
        if not isinstance(bands, Collection) or getattr(bands, "ndim", 1) == 0:
            raise InputError(f"give the bands as `analyze` made them; got {quoted(repr(bands))}")
        if self._merger is None:
            self._tree = self._tree_of(bands)
        if self._tree.is_stacked:
            return self._time_axis.band_rows(bands, (self._tree.band_count, self._designs[0].channels))
        if len(bands) != self._tree.band_count:
            raise InputError(
                f"give the low band and then each high band, the same number of them in every block: this "
                f"{self._tree.name} tree has {self._tree.band_count}, not {len(bands)}"
            )
        return [self._time_axis.rows(band) for band in bands]

    def _tree_of(self, bands: Any) -> Tree:
        levels, tree = self._asked
        tree = tree or getattr(bands, "tree", "octave")
        if levels is None:
            is_one_array = self._tree.is_stacked and not isinstance(bands, list | tuple)
            counted = len(bands).bit_length() - 1 if is_uniform(tree) else len(bands) - 1
            is_known = is_one_array or self._designs[0].channels > 2 or len(self._designs) > 1
            levels = 1 if is_known else max(counted, 1)
        return Tree.of(self._designs, levels, tree)

    def _merge(self, rows: Any, mode: str = FULL) -> Samples:
        if self._merger is None:
            self._merger = TreeMerger(self._tree.levels(len(rows[0]), mode), self._tree.uniform)
        return self._merger.merge(rows)


def analyze(
    signal: ArrayLike,
    design: Source | Sequence[Source],
    *,
    levels: int = 1,
    tree: str = "octave",
    mode: str | None = None,
    axis: int | None = None,
) -> Any:
    """Split a signal into bands, each at a lower rate.

    Args:
        signal: Real samples or, for a DFT bank, complex ones. float32 stays float32.
        design: The bank: anything that `load` takes. For a tree it may be a list with one for each level, starting
            with the one that runs at the signal's rate.
        levels: How many times a two-channel bank splits the signal.
        tree: "octave" splits only the low band again, and "uniform" splits both.
        mode: What lies beyond the signal's ends. With "full" it is zeros, and the bands keep their tails, as a
            stream's do. With "periodic", the default for a cosine or a DFT bank, the tails wrap round to the
            start, so that there is one frame for each hop of the signal. With "mirror", the default for a lifting
            bank, it is the signal's reflection, and T samples give T. "lossless" is that from integers to int64, with
            each step rounded and the bands not scaled. Every mode gives all of the signal back.
        axis: The axis of time. The others are audio channels. By default it is the last, and an array is refused
            if that is plainly its axis of channels.

    Returns:
        The bands, lowest first. A cosine or a DFT bank of N taps turns (..., T) into one array
        (..., bands, ceil(T / hop)), or with "full" into (..., bands, ceil((T + N - 1) / hop)).
        Other banks, and trees, give `Bands`: a list, in which one level leaves ``(T + N) // 2`` samples in each band
        with "full".

    Examples:
        >>> [len(band) for band in analyze(np.ones(1000), "g722")]
        [512, 512]
        >>> analyze(np.ones((2, 1000)), "melgan-4").shape
        (2, 4, 250)
    """
    analyzer = Analyzer(design, levels=levels, tree=tree, axis=axis)
    rows = analyzer._time_axis.rows(signal)
    mode, length = analyzer._tree.mode(mode), rows.shape[1]
    bands = analyzer._split(rows, last=True, mode=mode)
    if isinstance(bands, Bands):
        bands.length, bands.mode = length, mode
        return bands
    time = -1 if axis is None else axis
    frames = bands.shape[time if time < 0 else time + 1]
    return with_origin(bands, Origin(frames, length, mode))


def _remembered(bands: Any, frames: int, shape: Tree) -> tuple[int | None, str | None]:
    """The length of the signal and the mode, if the bands still have them. An array that was cut short does not."""
    if isinstance(bands, Bands):
        return bands.length, bands.mode
    if shape.is_stacked and isinstance(bands, BandArray) and bands.origin and bands.origin.frames == frames:
        return bands.origin.length, bands.origin.mode
    return None, None


def _refuse_integers(bands: Any, design: Design) -> None:
    """A user's own integers may be lossless bands or rounded ones, so their mode must be given."""
    for name, mode in streams_of(design).modes.items():
        if mode.integers and np.asarray(next(iter(bands))).dtype.kind in "iu":
            raise InputError(f"these bands are integers; give the {option('mode')} that made them, such as {name}")


def synthesize(
    bands: ArrayLike | Sequence[ArrayLike],
    design: Source | Sequence[Source],
    *,
    length: int | None = None,
    tree: str | None = None,
    mode: str | None = None,
    axis: int = -1,
) -> Samples:
    """Rebuild a signal from its bands, at unit gain and in step with the original.

    An all-pass bank has no one delay to remove, so the signal comes back with that bank's phase.

    Args:
        bands: As `analyze` gave them. They remember its `tree` and `mode`, and the signal's length.
        design: As for `analyze`.
        length: The signal's length, for bands in a list or an array of your own. Without it, the result may have a
            few more samples at its end.
        tree: As for `analyze`, for a list of your own.
        mode: As for `analyze`, for a list or an array of your own.
        axis: The axis of time in the signal. The others are audio channels.

    Returns:
        The signal.

    Examples:
        >>> x = np.random.default_rng(0).standard_normal(1000)
        >>> bool(np.abs(synthesize(analyze(x, "g722"), "g722") - x).max() < 0.003)
        True
    """
    synthesizer = Synthesizer(design, tree=tree, axis=axis)
    rows = synthesizer._rows(bands)
    shape, counts = synthesizer._tree, [band.shape[1] for band in rows]
    own_length, own_mode = _remembered(bands, counts[0], shape)
    if not (mode or own_mode):
        _refuse_integers(bands, shape.designs[0])
    mode = shape.mode(mode or own_mode)
    longest = shape.longest_signal(counts) if mode == FULL else None
    signal = synthesizer._merge(rows, mode)[:, :longest]
    length = own_length if length is None else length
    kept = None if length is None else checked_count("length", length, 0, signal.shape[1])
    return synthesizer._time_axis.restore(signal[:, :kept])

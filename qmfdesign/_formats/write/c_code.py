"""A streaming bank in one C99 header: bit-true integers, or floating point."""

from typing import NamedTuple

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import GAIN_LABEL
from qmfdesign._formats.registry import PRECISION, ExportOptions
from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_arithmetic import FloatingPoint, Integers
from qmfdesign._formats.write.c_network import Direction
from qmfdesign._formats.write.coefficients import bank_statement, integer_taps
from qmfdesign._formats.write.notes import arithmetic_notes, identifier, title, wrapped
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import structure_of
from qmfdesign._hardware.scaling import shortest_taps

_FLOAT_TYPES = {"single": "float", "double": "double"}


class _Parts(NamedTuple):
    """What differs between integers and floating point.

    Attributes:
        sample: The type of a sample.
        band: The type of a band's word.
        taps: The type and the values of the prototype's table, and their gain.
    """

    notes: list[str]
    sample: str
    band: str
    taps: tuple[str, list[float], float]
    analysis: Direction
    synthesis: Direction
    helpers: list[str]


def _floating_point(design: Design, name: str, options: ExportOptions) -> _Parts:
    precision = "double" if options.precision is None else options.precision
    if not isinstance(precision, str) or precision not in _FLOAT_TYPES:
        raise InputError(f"{option('precision')} is single or double; got {quoted(precision)}")
    if given := [keyword for keyword in PRECISION if getattr(options, keyword) is not None]:
        raise InputError(f"{option('precision')} is for floating point, and {option(given[0])} for integers; give one")
    c_type, networks = _FLOAT_TYPES[precision], arithmetic_of(design).floating_point()
    notes = [
        f"Floating point, at unit gain. Samples and bands are float, and the arithmetic is in {precision} precision."
    ]
    if design.delay is not None:
        notes.append(f"The signal returns {design.delay} samples late.")
    if any(stage.is_recursive for stage in networks.analysis.stages):
        notes.append("In silence the state decays to subnormal numbers. Where those are slow, turn on flush-to-zero.")
    analysis, synthesis = (
        Direction(network, FloatingPoint(c_type), f"{name}_{side}", ("float", "float"))
        for side, network in networks._asdict().items()
    )
    return _Parts(notes, "float", "float", (c_type, design.taps.tolist(), 1.0), analysis, synthesis, [])


def _integers(design: Design, name: str, options: ExportOptions) -> _Parts:
    structure = structure_of(design, options)
    sample, band = c_text.integer_type(structure.words.sample_bits), c_text.integer_type(structure.words.band_bits)
    split, merge = Integers(structure.analysis, name), Integers(structure.synthesis, name)
    analysis = Direction(structure.analysis, split, f"{name}_analysis", (sample, band))
    synthesis = Direction(structure.synthesis, merge, f"{name}_synthesis", (band, sample))
    widest = max(map(split.sum_bits, structure.analysis.stages)), max(map(merge.sum_bits, structure.synthesis.stages))
    notes = [
        *arithmetic_notes(structure),
        "Analysis computes in {} bits and synthesis in {}. ".format(*widest)
        + "Nothing can overflow: a sample or a band that is past its width is saturated as it comes in.",
    ]
    taps = "double", design.taps.tolist(), 1.0
    if (fixed := integer_taps(design)) is not None:
        values, gain = shortest_taps(fixed)
        taps = c_text.integer_type(max(map(abs, values)).bit_length() + 1), list(values), gain
    return _Parts(notes, sample, band, taps, analysis, synthesis, list((split.helpers | merge.helpers).values()))


def bank(design: Design, options: ExportOptions) -> str:
    """The bit-true bank if the design has integers and no `precision` is asked for; otherwise floating point."""
    name = identifier(design.name)
    is_real = design.fixed is None or options.precision is not None
    parts = (_floating_point if is_real else _integers)(design, name, options)
    tap_type, taps, gain = parts.taps
    hop, size = parts.analysis.network.size, parts.analysis.network.outputs
    waiting = [
        f"{name}_sample frame[{hop}];",
        "size_t later; /* How many samples the frame needs after the next one. */",
    ]
    sections = [
        "#include <stddef.h>\n#include <stdint.h>\n",
        f"#define {name.upper()}_TAPS {len(taps)}\n#define {name.upper()}_BANDS {size}\n"
        f"#define {name.upper()}_HOP {hop}\n",
        f"typedef {parts.sample} {name}_sample;\ntypedef {parts.band} {name}_band;\n",
        f"/* The design's {design.bank_family.coefficient_name}, for reference: the code has its own constants. */\n"
        + c_text.table(tap_type, f"{name}_taps", taps),
        *parts.analysis.tables,
        *parts.synthesis.tables,
        "/* A delay line [2 * n] has each word twice, so that the latest n always lie side by side. */\n"
        * any("[2 *" in field for field in (*parts.analysis.fields, *parts.synthesis.fields))
        + _struct(f"{name}_analysis_state", [*parts.analysis.fields, *waiting]),
        _struct(f"{name}_synthesis_state", parts.synthesis.fields or ["char unused;"]),
        _STATE.format(name=name),
        *parts.helpers,
        _frame_function(name, "analysis", "sample", "band", parts.analysis),
        _frame_function(name, "synthesis", "band", "sample", parts.synthesis),
        (_TWO_BANDS if hop == size == 2 else _MANY_BANDS).format(name=name, size=size, hop=hop, last=hop - 1),
    ]
    usage = (
        f"A streaming bank of {size} bands in C99. Include this file; it needs no library, and allocates nothing. "
        "Blocks may be of any size."
    )
    comment = [*title(design), *wrapped([usage, *parts.notes]), f"{GAIN_LABEL}{gain!r}{bank_statement(design)}"]
    return c_text.header(name, comment, "\n".join(sections))


def _block(lines: list[str]) -> str:
    return "{\n" + "".join(f"{line}\n" for line in c_text.indented(lines)) + "}"


def _struct(name: str, fields: list[str]) -> str:
    return f"typedef struct {_block(fields)} {name};\n"


def _frame_function(name: str, side: str, takes: str, gives: str, direction: Direction) -> str:
    arguments = f"{name}_{side}_state *state, const {name}_{takes} *frame, {name}_{gives} *result"
    body = ["(void)state;"] * (not direction.fields) + direction.body
    return f"static inline void {name}_{side}_frame(\n    {arguments})\n{_block(body)}\n"


_STATE = """\
typedef union {{
    {name}_analysis_state analysis;
    {name}_synthesis_state synthesis;
}} {name}_state;

/* Call before use. Analysis and synthesis each need their own state, for each audio channel. */
static inline void {name}_reset({name}_state *state)
{{
    (void){name}_taps;
    for (size_t i = 0; i < sizeof *state; i++)
        ((unsigned char *)state)[i] = 0;
}}
"""

_TWO_BANDS = """\
/* Splits count samples. Returns how many it wrote to each band: at most (count + 1) / 2. */
static inline size_t {name}_analyze(
    {name}_state *state, const {name}_sample *input, size_t count, {name}_band *low, {name}_band *high)
{{
    size_t written = 0, later = state->analysis.later;
    for (size_t n = 0; n < count; n++, later = !later) {{
        if (later) {{
            state->analysis.frame[0] = input[n];
        }} else {{
            {name}_band bands[2];
            state->analysis.frame[1] = input[n];
            {name}_analysis_frame(&state->analysis, state->analysis.frame, bands);
            low[written] = bands[0];
            high[written] = bands[1];
            written++;
        }}
    }}
    state->analysis.later = later;
    return written;
}}

/* Rebuilds 2 * count samples from count of each band. */
static inline void {name}_synthesize(
    {name}_state *state, const {name}_band *low, const {name}_band *high, size_t count, {name}_sample *output)
{{
    for (size_t m = 0; m < count; m++) {{
        {name}_band bands[2];
        bands[0] = low[m];
        bands[1] = high[m];
        {name}_synthesis_frame(&state->synthesis, bands, output + 2 * m);
    }}
}}
"""

_MANY_BANDS = """\
/* Splits count samples. Returns how many frames it wrote: at most (count + {last}) / {hop}.
   Band k of frame m is bands[{size} * m + k], and band 0 is the lowest. */
static inline size_t {name}_analyze(
    {name}_state *state, const {name}_sample *input, size_t count, {name}_band *bands)
{{
    size_t written = 0, later = state->analysis.later;
    for (size_t n = 0; n < count; n++) {{
        state->analysis.frame[{last} - later] = input[n];
        if (later) {{
            later--;
        }} else {{
            {name}_analysis_frame(&state->analysis, state->analysis.frame, bands + {size} * written);
            written++;
            later = {last};
        }}
    }}
    state->analysis.later = later;
    return written;
}}

/* Rebuilds {hop} * count samples from count frames of bands. */
static inline void {name}_synthesize(
    {name}_state *state, const {name}_band *bands, size_t count, {name}_sample *output)
{{
    for (size_t m = 0; m < count; m++)
        {name}_synthesis_frame(&state->synthesis, bands + {size} * m, output + {hop} * m);
}}
"""

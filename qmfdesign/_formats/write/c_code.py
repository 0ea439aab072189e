"""A streaming bank in one C99 header: bit-true integers, or floating point."""

from typing import NamedTuple

from qmfdesign._core.conventions import Framing
from qmfdesign._core.design import Design, integer_taps
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import quoted
from qmfdesign._formats.registry import PRECISION, ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, bank_statement
from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_arithmetic import CArithmetic, Integers
from qmfdesign._formats.write.c_network import Direction
from qmfdesign._formats.write.notes import arithmetic_notes, identifier, indented, latency_notes, title, wrapped
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import structure_of
from qmfdesign._hardware.scaling import shortest_taps
from qmfdesign._hardware.structure import Network
from qmfdesign._hardware.words import word_range

_FLOAT_TYPES = {"single": "float", "double": "double"}


class _Parts(NamedTuple):
    """What differs between integers and floating point. `taps` are the prototype's type and values, and their gain."""

    notes: list[str]
    taps: tuple[str, list[float], float]
    analysis: Direction
    synthesis: Direction


def _directions(name: str, split: CArithmetic, merge: CArithmetic) -> tuple[Direction, Direction]:
    return Direction(split, f"{name}_analysis"), Direction(merge, f"{name}_synthesis")


def _floating_point(design: Design, name: str, options: ExportOptions) -> _Parts:
    precision = "double" if options.precision is None else options.precision
    if not isinstance(precision, str) or precision not in _FLOAT_TYPES:
        raise InputError(f"{option('precision')} is single or double; got {quoted(precision)}")
    if given := [keyword for keyword in PRECISION if getattr(options, keyword) is not None]:
        raise InputError(f"{option('precision')} is for floating point, and {option(given[0])} for integers; give one")
    c_type, stages = _FLOAT_TYPES[precision], arithmetic_of(design).floating_point()
    notes = [
        f"Floating point, at unit gain. Samples and bands are float, and the arithmetic is in {precision} precision.",
        *stages.notes,
        *latency_notes(design),
    ]
    if any(stage.is_recursive for stage in stages.analysis):
        notes.append("In silence the state decays to subnormal numbers. Where those are slow, turn on flush-to-zero.")
    split, merge = (CArithmetic(network, c_type) for network in stages.networks())
    return _Parts(notes, (c_type, design.taps.tolist(), 1.0), *_directions(name, split, merge))


def _integers(design: Design, name: str, options: ExportOptions) -> _Parts:
    structure = structure_of(design, options)
    split, merge = Integers(structure.analysis, name), Integers(structure.synthesis, name)
    directions = _directions(name, split, merge)
    notes = [
        *arithmetic_notes(design, structure),
        f"Analysis computes in {split.widest} bits and synthesis in {merge.widest}. "
        "Nothing can overflow: a sample or a band that is past its width is saturated as it comes in.",
    ]
    taps = "double", design.taps.tolist(), 1.0
    if design.synthesis is None and (fixed := integer_taps(design)) is not None:
        values, gain = shortest_taps(fixed)
        taps = c_text.type_holding(values), list(values), gain
    return _Parts(notes, taps, *directions)


def synthesis_table(design: Design, name: str) -> list[str]:
    """A second prototype at unit gain, so that a header reads back as its design."""
    if design.synthesis is None:
        return []
    return [c_text.table("double", f"{name}_synthesis_prototype", design.synthesis_taps)]


def multiplications(design: Design) -> float:
    """How many the floating-point code's analysis makes for each sample."""
    network, _ = arithmetic_of(design).floating_point().networks()
    return Direction(CArithmetic(network, "float"), "").multiplications / network.size


def bank(design: Design, options: ExportOptions) -> str:
    """The bit-true bank if the design has integers and no `precision` is asked for; otherwise floating point."""
    name = identifier(design.name)
    is_real = design.fixed is None or design.synthesis_fixed is None or options.precision is not None
    build = _floating_point if is_real else _integers
    notes, (tap_type, taps, gain), analysis, synthesis = build(design, name, options)
    hop, size, framing = analysis.network.size, analysis.network.outputs, design.framing
    parity = ["int is_odd; /* Whether the next frame is. */"] if framing.alternates else []
    waiting = [f"{name}_sample frame[{hop}];", f"size_t taken; /* The samples so far, modulo {hop}. */"]
    sections = [
        "#include <stddef.h>\n#include <stdint.h>\n",
        f"#define {name.upper()}_TAPS {len(taps)}\n#define {name.upper()}_BANDS {size}\n"
        f"#define {name.upper()}_HOP {hop}\n",
        f"typedef {analysis.arithmetic.input_type} {name}_sample;\n"
        f"typedef {analysis.arithmetic.output_type} {name}_band;\n",
        f"/* The design's {design.bank_family.coefficient_name}, for reference: the code has its own constants. */\n"
        + c_text.table(tap_type, f"{name}_taps", taps),
        *synthesis_table(design, name),
        *analysis.tables,
        *synthesis.tables,
        _struct(f"{name}_analysis_state", [*analysis.fields, *waiting, *parity]),
        _struct(f"{name}_synthesis_state", [*synthesis.fields, *parity] or ["char unused;"]),
        _STATE.format(name=name),
        *(analysis.arithmetic.helpers | synthesis.arithmetic.helpers).values(),
        _frame_function(name, "analysis", "sample", "band", analysis),
        _frame_function(name, "synthesis", "band", "sample", synthesis),
        _streams(name, synthesis.network, framing),
    ]
    usage = (
        f"A streaming bank of {size} bands in C99. Include this file; it needs no library, and allocates nothing. "
        "Blocks may be of any size."
    )
    comment = [*title(design), *wrapped([usage, *notes]), f"{GAIN_LABEL}{gain!r}{bank_statement(design)}"]
    return c_text.header(name, comment, "\n".join(sections))


def _streams(name: str, merge: Network, framing: Framing) -> str:
    """The functions that a program calls, which cut its blocks into frames."""
    hop, size, band = merge.outputs, merge.size, f"{name}_band"
    analysis = [f"{name}_analysis_frame(own, frame, bands);"]
    synthesis = [f"{name}_synthesis_frame(&state->synthesis, bands, output + {hop} * m);"]
    if framing.alternates:
        negated = "-bands[k]"
        if bits := merge.input_bits:
            most = word_range(bits).most
            negated = f"({band})(bands[k] < -{most} ? {most} : bands[k] >= {most} ? -{most} : -bands[k])"

        def negation(state: str) -> list[str]:
            loop = f"for (long k = 1; k < {size} && !{state}is_odd; k += 2)"
            return [loop, f"    bands[k] = {negated};", f"{state}is_odd = !{state}is_odd;"]

        analysis, synthesis = analysis + negation("own->"), negation("state->synthesis.") + synthesis
    if hop == size == 2:
        arrays, layout = ["low", "high"], "Each is one sample of the low band, and one of the high."
        analysis = [f"{band} bands[2];", *analysis, "low[written] = bands[0];", "high[written] = bands[1];"]
        given = [f"{band} bands[2];", "bands[0] = low[m];", "bands[1] = high[m];"]
    else:
        arrays, layout = ["all"], f"Word k of frame m is all[{size} * m + k], and the lowest band is first."
        analysis.insert(0, f"{band} *const bands = all + {size} * written;")
        given = [f"const {band} *const bands = all + {size} * m;"]
        if framing.alternates:
            given = [f"{band} bands[{size}];", *c_text.loop("k", size, [f"bands[k] = (all + {size} * m)[k];"])]
    return _STREAMS.format(
        name=name,
        hop=hop,
        last=hop - 1,
        lead=hop - 1 - framing.phase,
        layout=layout,
        outputs=", ".join(f"{band} *{array}" for array in arrays),
        inputs=", ".join(f"const {band} *{array}" for array in arrays),
        split="\n".join(indented(analysis, 3)),
        merge="\n".join(indented(given + synthesis, 2)),
    )


def _struct(name: str, fields: list[str]) -> str:
    return "\n".join(c_text.block(fields, "typedef struct {")) + f" {name};\n"


def _frame_function(name: str, side: str, takes: str, gives: str, direction: Direction) -> str:
    arguments = f"{name}_{side}_state *state, const {name}_{takes} *frame, {name}_{gives} *result"
    body = direction.body if direction.fields else ["(void)state;", *direction.body]
    return "\n".join([f"static inline void {name}_{side}_frame(", f"    {arguments})", *c_text.block(body), ""])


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

_STREAMS = """\
/* Splits count samples. Returns how many frames it wrote: at most (count + {last}) / {hop}.
   {layout} */
static inline size_t {name}_analyze(
    {name}_state *state, const {name}_sample *input, size_t count, {outputs})
{{
    {name}_analysis_state *const own = &state->analysis;
    size_t written = 0;
    while (count) {{
        const {name}_sample *frame = input;
        size_t held = (own->taken + {lead}) % {hop}, frames = count / {hop}, used = {hop} * frames;
        if (held || !frames) {{ /* A frame that spans two blocks is gathered in the state. */
            used = count < {hop} - held ? count : {hop} - held;
            for (size_t n = 0; n < used; n++)
                own->frame[held + n] = input[n];
            own->taken = (own->taken + used) % {hop};
            frame = own->frame;
            frames = (held + used) / {hop};
        }}
        input += used;
        count -= used;
        for (frames += written; written != frames; written++, frame += {hop}) {{
{split}
        }}
    }}
    return written;
}}

/* Rebuilds {hop} * count samples from count frames of the bands. */
static inline void {name}_synthesize(
    {name}_state *state, {inputs}, size_t count, {name}_sample *output)
{{
    for (size_t m = 0; m < count; m++) {{
{merge}
    }}
}}
"""

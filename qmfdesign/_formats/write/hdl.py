"""The files of an HDL export: both banks, a test bench and its vectors."""

import textwrap
from functools import partial
from types import ModuleType

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import counted
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write import notes, verilog, verilog_bench, vhdl, vhdl_bench
from qmfdesign._formats.write.bench import INTRODUCTION, Lane
from qmfdesign._hardware.model import structure_of
from qmfdesign._hardware.options import ARCHITECTURES, INTERFACES
from qmfdesign._hardware.rtl.cost import cost
from qmfdesign._hardware.rtl.module import Module
from qmfdesign._hardware.rtl.plan import Plan, plan
from qmfdesign._hardware.rtl.vectors import vectors
from qmfdesign._hardware.structure import Structure


def _architecture(built: Plan) -> list[str]:
    name = built.build.architecture
    return [f"The architecture is {name}: {ARCHITECTURES[name]}.", built.reason]


def _plan(design: Design, structure: Structure, options: ExportOptions) -> Plan:
    # A rounded design leaves its sample rate with the original, which is its baseline.
    rated = design if design.fs is not None or design.baseline is None else design.baseline
    return plan(structure, options, rated.fs)


def summary(design: Design, options: ExportOptions) -> list[str]:
    """What was built, why, what it connects to, and what it is made of."""
    structure = structure_of(design, options)
    built, words = _plan(design, structure, options), structure.words
    interface, channels = built.build.interface, built.build.audio_channels
    ports = (
        f"The interface is {interface}: {INTERFACES[interface]}, for {counted(channels, 'audio channel')} "
        f"of {words.sample_bits}-bit samples in {structure.analysis.outputs} bands of {words.band_bits} bits."
    )
    costs = [f"The {module.name} bank has {cost(module.circuit)}." for module in built.modules]
    return [*_architecture(built), ports, *costs]


def _protocol(module: Module) -> list[str]:
    """How to drive one bank."""
    size, core, inputs, audio_channels = module.size, module.core, module.inputs, module.build.audio_channels
    frame = f"A frame is {size} samples, or a word of each band, lowest first."
    if module.outputs.ready is None:
        given = "a sample" if module.analyses else "a frame of bands"
        lines = [f"{frame} Present {given} with in_valid, on any clock edge"]
        lines[0] += "." if inputs.ready is None else " where in_ready is high."
        result = "bands come" if module.analyses else "last sample comes"
        timing = f"out_valid marks each output. A frame's {result} {module.latency} clocks after its last input"
        reset = "rst is synchronous and active high."
    else:
        transfer = "Each AXI4-Stream transfer is one word, in the low bits of tdata, and outputs are sign-extended."
        lines = [f"{frame} {transfer}"]
        if audio_channels > 1:
            lines.append(
                f"The samples of {audio_channels} audio channels come in turn, and the bands a frame of each channel "
                "in turn. m_axis_tid is the channel."
            )
        if module.analyses:
            lines.append("m_axis_tuser is the band.")
        lines.append("m_axis_tlast ends each frame of each audio channel.")
        timing = f"If nothing stalls, the last channel's frame ends {module.latency} clocks after its last input"
        reset = "aresetn is synchronous and active low, and holds m_axis_tvalid and s_axis_tready low."
    lines.append(f"{timing}. It can take a frame every {core.interval} clocks.")
    if module.analyses:
        ends = ", ".join(str(frames * size - module.zeros) for frames in (1, 2, 3))
        lines.append(f"Frames end with samples {ends} and so on, as if zeros came before the first.")
    if core.startup:
        reset += f" It clears the RAM, which can delay the first frame by up to {core.startup} clocks."
    return [*lines, reset]


def _header(design: Design, structure: Structure, built: Plan, module: Module) -> list[str]:
    paragraphs = [
        *notes.arithmetic_notes(design, structure),
        "",
        *_architecture(built),
        f"This bank has {cost(module.circuit)}.",
        "",
        *_protocol(module),
    ]
    # Tools take a comment that starts with "synthesis" for a directive, so a line never starts with that word.
    joined = (paragraph.replace(" synthesis", "\0synthesis") for paragraph in paragraphs)
    wrapped = [line.replace("\0", " ") for text in joined for line in textwrap.wrap(text, 116) or [""]]
    return [*notes.title(design), *wrapped]


def _files(
    language: ModuleType, bench: ModuleType, design: Design, options: ExportOptions, main_file: str | None
) -> dict[str, str]:
    """With `main_file`, both banks go in one file of that name."""
    structure, name = structure_of(design, options), notes.identifier(design.name)
    vector_file, bench_file = f"{name}_vectors.txt", f"{name}_tb{language.SUFFIX}"
    if main_file == bench_file:
        raise InputError(f"{main_file} is the name that the test bench needs; choose another")
    built, commented, files = _plan(design, structure, options), partial(notes.commented, language.COMMENT), {}
    for module in built.modules:
        entity, header = f"{name}_{module.name}", _header(design, structure, built, module)
        files[entity + language.SUFFIX] = commented(header) + language.module(entity, module.circuit)
    if main_file is not None:
        files = {main_file: "\n".join(files.values())}
    width = max(structure.words.sample_bits, structure.words.band_bits)
    table = vectors(structure, built.build.audio_channels) % (1 << width)
    usage = "Checks both banks against the bit-true model. In the folder of the vectors, run:"
    header = [*notes.title(design), usage, f"    {bench.COMMAND.format(name=name)}", *INTRODUCTION]
    lanes = [Lane(module, len(table)) for module in built.modules]
    files[bench_file] = commented(header) + bench.test_bench(name, lanes, width, vector_file)
    files[vector_file] = "".join(" ".join(f"{word:0{width}b}" for word in row) + "\n" for row in table.tolist())
    return files


verilog_files, vhdl_files = partial(_files, verilog, verilog_bench), partial(_files, vhdl, vhdl_bench)

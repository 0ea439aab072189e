"""The test bench in Verilog."""

from qmfdesign._formats.write.bench import INTRODUCTION, Lane, verdict
from qmfdesign._formats.write.notes import commented
from qmfdesign._formats.write.verilog import COMMENT, declared
from qmfdesign._hardware.rtl.circuit import Signal


def _lines(indent: int, lines: list[str]) -> str:
    return ("\n" + " " * indent).join(lines)


def _lane(name: str, lane: Lane) -> str:
    bank, circuit, inputs, outputs = lane.name, lane.module.circuit, lane.module.inputs, lane.module.outputs
    (_, clock), (_, reset), *ports = circuit.ports

    def wire(port: Signal | None) -> str:
        return "1'b1" if port is None else f"{bank}_{port.name}"

    def moves(slow_spell: int) -> str:
        return f"moves(spell == {slow_spell} ? {lane.slow} : spell == 3 ? 2 : 1, $random(seed))"

    signals = [
        f"reg  {declared(port._replace(name=wire(port)))} = 0;"
        if direction == "in"
        else f"wire {declared(port._replace(name=wire(port)))};"
        for direction, port in ports
    ]
    connections = [f".{clock.name}(clk),", f".{reset.name}({'' if reset == circuit.reset else '!'}{bank}_reset),"]
    connections += [f".{port.name}({wire(port)})," for _, port in ports]
    offers = [
        f"{wire(port)} = {wire(inputs.valid)} ? vectors[{lane.place('sent', False, more)}] : $random(seed);"
        for more, port in enumerate(inputs.words)
    ]
    stall = [f"{wire(outputs.ready)} = {moves(2)};"]
    checks = [
        f"$signed({wire(port)}) == vectors[{lane.place('seen', True, more)}]" for more, port in enumerate(outputs.words)
    ]
    checks += [f"{bank}_{port} == {formula}" for port, formula in lane.labels("seen").items()]
    in_reset = []
    if outputs.last is not None:
        checks.append(f"{wire(outputs.last)} == ({lane.phase('seen')} == {lane.module.size - 1})")
        in_reset = [f'if ({wire(outputs.valid)} !== 1\'b0) $fatal(1, "FAIL: {bank} offers a word during a reset");']
    return f"""\
    reg  {bank}_reset = 1, {bank}_done = 0;
    {_lines(4, signals)}

    {name}_{bank} {bank} (
        {_lines(8, connections).removesuffix(",")});

    initial begin : check_{bank}
        integer run, clocks, idle, spell, sent, seen, seed;
        reg offering, owed;
        seed = 1;
        for (run = 0; run < 2; run = run + 1) begin
            {bank}_reset = 1;
            @(posedge clk);{_lines(12, ["", *in_reset])}
            @(negedge clk) {bank}_reset = 0;
            {{clocks, idle, sent, seen, offering, owed}} = 0;
            while (run == 0 ? seen < {lane.early_words} : seen < WORDS || idle < {lane.due + lane.period}) begin
                spell = run * (clocks / {lane.spell} % 4);
                if (!offering) begin
                    {wire(inputs.valid)} = sent < WORDS && {moves(1)};
                    {_lines(20, offers)}
                end{_lines(16, ["", *stall * (outputs.ready is not None)])}
                @(posedge clk);
                offering = {wire(inputs.valid)} && {wire(inputs.ready)} !== 1'b1;
                if ({wire(inputs.valid)} && !offering) sent = sent + {len(inputs.words)};
                // Unknown bits, as from a missing or short file, count as differences.
                if ({wire(outputs.valid)} !== 1'b0) begin
                    if (({_lines(28, [checks[0], *(f"&& {check}" for check in checks[1:])])}) !== 1'b1)
                        $fatal(1, "FAIL: {bank} differs at word %0d", seen + 1);
                    owed = !{wire(outputs.ready)};
                    if (!owed) seen = seen + {len(outputs.words)};
                    idle = 0;
                end else if (owed)
                    $fatal(1, "FAIL: {bank} withdrew word %0d", seen + 1);
                if (run == 0 ? clocks >= {lane.due} + {lane.period} * (seen / {lane.block}) : idle > {4 * lane.spell})
                    $fatal(1, "FAIL: {bank} is late with word %0d", seen + 1);
                clocks = clocks + 1;
                idle = idle + 1;
                @(negedge clk);
            end
        end
        {bank}_done = 1;
    end
"""


def test_bench(name: str, lanes: tuple[Lane, Lane], width: int, vector_file: str) -> str:
    opening = ["Checks both banks against the bit-true model. In the folder of the vectors, run:"]
    return f"""\
{commented(COMMENT, [*opening, "    iverilog -o tb.vvp *.v && vvp tb.vvp", *INTRODUCTION])}\
module {name}_tb;
    localparam WORDS = {lanes[0].words};
    reg signed [{width - 1}:0] vectors [0:4*WORDS-1];
    initial $readmemb("{vector_file}", vectors);

    reg clk = 0;
    always #5 clk = !clk;

    // True once in `odds` times.
    function moves(input [31:0] odds, input [31:0] chance);
        moves = (chance >> 8) % odds == 0;
    endfunction

{_lane(name, lanes[0])}
{_lane(name, lanes[1])}
    initial begin
        wait (analysis_done && synthesis_done);
        $display("{verdict(lanes[0])}");
        $finish;
    end
endmodule
"""

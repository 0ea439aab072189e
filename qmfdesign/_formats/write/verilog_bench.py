"""The test bench in Verilog."""

from qmfdesign._formats.write.bench import Lane, at_depth
from qmfdesign._formats.write.verilog import declared

COMMAND = "iverilog -o tb.vvp *.v && vvp tb.vvp"


def _lane(name: str, lane: Lane, width: int, vector_file: str) -> str:
    bank, circuit, inputs, outputs = lane.module.name, lane.module.circuit, lane.module.inputs, lane.module.outputs
    clock, reset, active = circuit.clock.name, circuit.reset.name, int(circuit.reset == circuit.resetting)
    accepts, takes = (side.ready.name if side.ready else "1'b1" for side in (inputs, outputs))
    signals = [f"{'reg ' if way == 'in' else 'wire'} {declared(port)};" for port, way in circuit.ports.items()]
    driven = ", ".join(port.name for port, way in circuit.ports.items() if way == "in")
    offers = [f"{port.name} = {inputs.valid.name} ? vectors[{at}] : $random(seed);" for port, at in lane.given.items()]
    checks = [f"&& $signed({port.name}) == vectors[{at}]" for port, at in lane.expected.items()]
    checks += [f"&& {port.name} == {formula}" for port, formula in lane.labels.items()]
    in_reset = stall = "// The output is never held back."
    if outputs.ready:
        in_reset = f'if ({outputs.valid.name} !== 1\'b0) $fatal(1, "FAIL: {bank} offers a word during a reset");'
        stall = f"{takes} = moves(2);"
    return f"""\
module {name}_{bank}_check(output reg done);
    localparam WORDS = {lane.words};
    reg signed [{width - 1}:0] vectors [0:4*WORDS-1];
    integer run, clocks, idle, spell, sent, seen, seed = 1;
    reg offering, owed;
    {at_depth(1, signals)}

    {name}_{bank} bank (
        {at_depth(2, [f".{port.name}({port.name})," for port in circuit.ports]).removesuffix(",")});

    // Whether the side that is slow in `slow_spell` moves on this clock.
    function moves(input integer slow_spell);
        moves = ($random(seed) >> 8) % (spell == slow_spell ? {lane.slow} : spell == 3 ? 2 : 1) == 0;
    endfunction

    always #5 {clock} = !{clock};

    initial begin
        $readmemb("{vector_file}", vectors);
        {{done, {driven}}} = 0;
        for (run = 0; run < 2; run = run + 1) begin
            {reset} = {active};
            @(posedge {clock});
            {in_reset}
            @(negedge {clock}) {reset} = {1 - active};
            {{clocks, idle, sent, seen, offering, owed}} = 0;
            while (run == 0 ? seen < {lane.early_words} : seen < WORDS || idle < {lane.due + lane.period}) begin
                spell = run * (clocks / {lane.spell} % 4);
                if (!offering) begin
                    {inputs.valid.name} = sent < WORDS && moves(1);
                    {at_depth(5, offers)}
                end
                {stall}
                @(posedge {clock});
                offering = {inputs.valid.name} && {accepts} !== 1'b1;
                if ({inputs.valid.name} && !offering) sent = sent + {len(inputs.words)};
                // Unknown bits, as from a missing or short file, count as differences.
                if ({outputs.valid.name} !== 1'b0) begin
                    if (({at_depth(7, ["seen < WORDS", *checks])}) !== 1'b1)
                        $fatal(1, "FAIL: {bank} differs at word %0d", seen + 1);
                    owed = !{takes};
                    if (!owed) seen = seen + {len(outputs.words)};
                    idle = 0;
                end else if (owed)
                    $fatal(1, "FAIL: {bank} withdrew word %0d", seen + 1);
                if (run == 0 ? clocks >= {lane.due} + {lane.period} * (seen / {lane.block}) : idle > {4 * lane.spell})
                    $fatal(1, "FAIL: {bank} is late with word %0d", seen + 1);
                clocks = clocks + 1;
                idle = idle + 1;
                @(negedge {clock});
            end
        end
        done = 1;
    end
endmodule
"""


def test_bench(name: str, lanes: list[Lane], width: int, vector_file: str) -> str:
    checks = "\n".join(_lane(name, lane, width, vector_file) for lane in lanes)
    return f"""\
{checks}
module {name}_tb;
    wire analysis_done, synthesis_done;
    {name}_analysis_check analysis (analysis_done);
    {name}_synthesis_check synthesis (synthesis_done);

    initial begin
        wait (analysis_done && synthesis_done);
        $display("{lanes[0].verdict}");
        $finish;
    end
endmodule
"""

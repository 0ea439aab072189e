"""The test bench in VHDL."""

from qmfdesign._formats.write.bench import INTRODUCTION, Lane, verdict
from qmfdesign._formats.write.notes import commented
from qmfdesign._formats.write.vhdl import COMMENT, LIBRARIES, type_of, zero
from qmfdesign._hardware.rtl.circuit import Signal


def _lines(indent: int, lines: list[str]) -> str:
    return ("\n" + " " * indent).join(lines).replace("%", "mod")


def _signals(lane: Lane) -> str:
    ports = lane.module.circuit.ports[1:]
    lines = [f"signal {lane.name}_{port.name} : {type_of(port)} := {zero(port)};" for _, port in ports]
    return _lines(4, [*lines, f"signal {lane.name}_done : boolean := false;"])


def _lane(name: str, lane: Lane) -> str:
    bank, circuit, inputs, outputs = lane.name, lane.module.circuit, lane.module.inputs, lane.module.outputs
    (_, clock), *ports = circuit.ports
    reset = ports[0][1]
    active = int(reset == circuit.reset)

    def wire(port: Signal) -> str:
        return f"{bank}_{port.name}"

    def is_high(port: Signal | None) -> str:
        return "true" if port is None else f"{wire(port)} = '1'"

    connections = [f"{clock.name} => clk,", *(f"{port.name} => {wire(port)}," for _, port in ports)]
    cast = type_of(inputs.words[0]).partition("(")[0]
    offers = [
        f"{wire(port)} <= {cast}(resize(vectors({lane.place('sent', False, more)}), {port.width}));"
        for more, port in enumerate(inputs.words)
    ]
    rubbish = [f"{wire(port)} <= not {wire(port)};" for port in inputs.words]
    stall = []
    if outputs.ready is not None:
        stall = [
            f"{wire(outputs.ready)} <= '0';",
            "draw(2);",
            "if moves then",
            f"    {wire(outputs.ready)} <= '1';",
            "end if;",
        ]
    checks = [
        f"signed({wire(port)}) = vectors({lane.place('seen', True, more)})" for more, port in enumerate(outputs.words)
    ]
    checks += [f"unsigned({bank}_{port}) = {formula}" for port, formula in lane.labels("seen").items()]
    in_reset = []
    if outputs.last is not None:
        checks.append(f"({is_high(outputs.last)}) = ({lane.phase('seen')} = {lane.module.size - 1})")
        failure = f'report "FAIL: {bank} offers a word during a reset" severity failure;'
        in_reset = [f"assert {wire(outputs.valid)} = '0' {failure}"]
    return f"""\
    {bank} : entity work.{name}_{bank} port map (
        {_lines(8, connections).removesuffix(",")});

    check_{bank} : process
        variable clocks, idle, spell, sent, seen : natural;
        variable offering, owed, moves : boolean;
        variable seed, other_seed : positive := 1;

        -- Whether the side that is slow in `slow_spell` moves on this clock.
        procedure draw(slow_spell : natural) is
            variable chance : real;
        begin
            uniform(seed, other_seed, chance);
            moves := not ((spell = slow_spell and chance > 1.0 / {lane.slow}.0) or (spell = 3 and chance > 0.5));
        end procedure;
    begin
        for run in 0 to 1 loop
            {wire(reset)} <= '{active}';
            wait until rising_edge(clk);{_lines(12, ["", *in_reset])}
            {wire(reset)} <= '{1 - active}';
            clocks := 0; idle := 0; sent := 0; seen := 0; offering := false; owed := false;
            while seen < {lane.early_words} or (run = 1 and (seen < WORDS or idle < {lane.due + lane.period})) loop
                spell := run * (clocks / {lane.spell} mod 4);
                if not offering then
                    draw(1);
                    if moves and sent < WORDS then
                        {wire(inputs.valid)} <= '1';
                        {_lines(24, offers)}
                    else
                        {wire(inputs.valid)} <= '0';
                        {_lines(24, rubbish)}
                    end if;
                end if;{_lines(16, ["", *stall])}
                wait until rising_edge(clk);
                offering := {is_high(inputs.valid)} and not ({is_high(inputs.ready)});
                if {is_high(inputs.valid)} and not offering then
                    sent := sent + {len(inputs.words)};
                end if;
                if {wire(outputs.valid)} /= '0' then
                    assert {_lines(24, ["seen < WORDS", *(f"and {check}" for check in checks)])}
                        report "FAIL: {bank} differs at word " & integer'image(seen + 1) severity failure;
                    owed := not ({is_high(outputs.ready)});
                    if not owed then
                        seen := seen + {len(outputs.words)};
                    end if;
                    idle := 0;
                else
                    assert not owed report "FAIL: {bank} withdrew word " & integer'image(seen + 1) severity failure;
                end if;
                assert idle <= {4 * lane.spell}
                    and (run = 1 or clocks < {lane.due} + {lane.period} * (seen / {lane.block}))
                    report "FAIL: {bank} is late with word " & integer'image(seen + 1) severity failure;
                clocks := clocks + 1;
                idle := idle + 1;
            end loop;
        end loop;
        {bank}_done <= true;
        wait;
    end process;
"""


def test_bench(name: str, lanes: tuple[Lane, Lane], width: int, vector_file: str) -> str:
    opening = ["Checks both banks against the bit-true model. In the folder of the vectors, run:"]
    return f"""\
{commented(COMMENT, [*opening, f"    ghdl -c *.vhd -r {name}_tb", *INTRODUCTION])}\
{LIBRARIES}use ieee.math_real.uniform;
use std.textio.all;

entity {name}_tb is
end entity;

architecture check of {name}_tb is
    constant WORDS : positive := {lanes[0].words};
    type word_array is array (0 to 4 * WORDS - 1) of signed({width - 1} downto 0);

    impure function read_vectors return word_array is
        type on_heap is access word_array;  -- The vectors may be too large for a simulator's stack.
        variable words : on_heap := new word_array;
        file source : text open read_mode is "{vector_file}";
        variable row : line;
        variable word : bit_vector({width - 1} downto 0);
    begin
        for i in word_array'range loop
            if i mod {4 * lanes[0].module.size} = 0 then
                readline(source, row);
            end if;
            read(row, word);
            words(i) := signed(to_stdlogicvector(word));
        end loop;
        return words.all;
    end function;

    constant vectors : word_array := read_vectors;
    signal clk : std_logic := '0';
    {_signals(lanes[0])}
    {_signals(lanes[1])}
begin
    process
    begin
        while not (analysis_done and synthesis_done) loop
            wait for 5 ns;
            clk <= not clk;
        end loop;
        report "{verdict(lanes[0])}";
        wait;
    end process;

{_lane(name, lanes[0])}
{_lane(name, lanes[1])}\
end architecture;
"""

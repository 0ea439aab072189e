"""The test bench in VHDL."""

from qmfdesign._formats.write.bench import Lane, at_depth
from qmfdesign._formats.write.vhdl import LIBRARIES, type_of, zero

COMMAND = "ghdl -c *.vhd -r {name}_tb"


def _lane(name: str, lane: Lane) -> str:
    bank, circuit, inputs, outputs = lane.module.name, lane.module.circuit, lane.module.inputs, lane.module.outputs
    clock, reset, active = circuit.clock.name, circuit.reset.name, int(circuit.reset == circuit.resetting)
    accepts, takes = (f"{side.ready.name} = '1'" if side.ready else "true" for side in (inputs, outputs))
    signals = [f"signal {port.name} : {type_of(port)} := {zero(port)};" for port in circuit.ports]
    cast = type_of(inputs.words[0]).partition("(")[0]
    offers = [f"{port.name} <= {cast}(resize(vectors({at}), {port.width}));" for port, at in lane.given.items()]
    checks = [f"and signed({port.name}) = vectors({at})" for port, at in lane.expected.items()]
    for port, formula in lane.labels.items():
        number = f"unsigned'(0 => {port.name})" if port.kind == "bit" else f"unsigned({port.name})"
        checks.append(f"and {number} = {formula}")
    in_reset = stall = "-- The output is never held back."
    if outputs.ready:
        failure = f'report "FAIL: {bank} offers a word during a reset" severity failure'
        in_reset = f"assert {outputs.valid.name} = '0' {failure};"
        stall = f"{outputs.ready.name} <= LEVEL(moves(2));"
    return f"""\
    {bank} : block
        {at_depth(2, signals)}
    begin
        bank : entity work.{name}_{bank} port map (
            {at_depth(3, [f"{port.name} => {port.name}," for port in circuit.ports]).removesuffix(",")});

        {clock} <= not {clock} after 5 ns when not {bank}_done else '0';

        process
            variable clocks, idle, spell, sent, seen : natural;
            variable offering, owed : boolean;
            variable seed, other_seed : positive := 1;

            -- Whether the side that is slow in `slow_spell` moves on this clock.
            impure function moves(slow_spell : natural) return boolean is
                variable chance : real;
            begin
                uniform(seed, other_seed, chance);
                return not ((spell = slow_spell and chance > 1.0 / {lane.slow}.0) or (spell = 3 and chance > 0.5));
            end function;
        begin
            for run in 0 to 1 loop
                {reset} <= '{active}';
                wait until rising_edge({clock});
                {in_reset}
                {reset} <= '{1 - active}';
                clocks := 0; idle := 0; sent := 0; seen := 0; offering := false; owed := false;
                while seen < {lane.early_words} or (run = 1 and (seen < WORDS or idle < {lane.due + lane.period})) loop
                    spell := run * (clocks / {lane.spell} mod 4);
                    if not offering and moves(1) and sent < WORDS then
                        {inputs.valid.name} <= '1';
                        {at_depth(6, offers)}
                    elsif not offering then
                        {inputs.valid.name} <= '0';
                        {at_depth(6, [f"{port.name} <= not {port.name};" for port in inputs.words])}
                    end if;
                    {stall}
                    wait until rising_edge({clock});
                    offering := {inputs.valid.name} = '1' and not ({accepts});
                    if {inputs.valid.name} = '1' and not offering then
                        sent := sent + {len(inputs.words)};
                    end if;
                    if {outputs.valid.name} /= '0' then
                        assert {at_depth(7, ["seen < WORDS", *checks])}
                            report "FAIL: {bank} differs at word " & integer'image(seen + 1) severity failure;
                        owed := not ({takes});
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
    end block;
""".replace("%", "mod")


def test_bench(name: str, lanes: list[Lane], width: int, vector_file: str) -> str:
    return f"""\
{LIBRARIES}use ieee.math_real.uniform;
use std.textio.all;

entity {name}_tb is
end entity;

architecture check of {name}_tb is
    type levels is array (boolean) of std_logic;
    constant LEVEL : levels := ('0', '1');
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
    signal analysis_done, synthesis_done : boolean := false;
begin
{_lane(name, lanes[0])}
{_lane(name, lanes[1])}
    assert not (analysis_done and synthesis_done) report "{lanes[0].verdict}" severity note;
end architecture;
"""

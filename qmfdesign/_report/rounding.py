"""The notice for taps that had to be rounded."""

from dataclasses import replace

from qmfdesign._core.design import Design
from qmfdesign._core.errors import option
from qmfdesign._core.quantization import USUAL_BITS, Rounding
from qmfdesign._core.rounding_loss import loss_lines, rounded_bits, shortfall


def rounding_cost(original: Design, written: Design, bits: int | None, rounding: Rounding) -> list[str]:
    """The lines on what rounding lost, if anything. A word length is advised only after it has been tried.

    Args:
        bits: The word that the user asked for.
        rounding: How `written` was rounded.
    """
    if not (loss := loss_lines(original, written)):
        return []
    lines = [f"Note: {loss[0][0].lower()}{loss[0][1:]}", *(f"  {line}" for line in loss[1:])]
    word, promise = rounded_bits(original, written), "figures" if original.specification is None else "specification"
    if shortfall(original, written) <= 0:
        held_alike = replace(written, bounds=original.bounds, specification=None, bank_family=original.bank_family)
        if missed := ", ".join(name for name in held_alike.missed if name not in original.missed):
            lines.append(f"Rounded, it is just past its bounds on {missed}.")
        if bits is None and word > USUAL_BITS:
            lines.append(f"{USUAL_BITS} bits would not keep its {promise}. {option('bits')} sets another word.")
        return lines
    lines.append(f"Warning: at {word} bits this design does not keep its {promise}.")
    better = rounding.kept(original, shortens=True)
    if shortfall(original, better) <= 0:
        return [*lines, f"Rounding with {option('bits', rounded_bits(original, better))} does."]
    return [*lines, "No word that fits here does. A search for integer taps usually loses less than rounding."]

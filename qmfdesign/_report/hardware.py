"""The part of a report that is about integer taps."""

from optim._support.terminal import table
from qmfdesign._core import csd, quantization
from qmfdesign._core.budget import checked_budget
from qmfdesign._core.design import Design, designed_end
from qmfdesign._core.errors import option
from qmfdesign._core.limits import DEFAULT_BITS, MAX_BITS
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.sharing import bank_graph, is_quick_to_share


def plain_rounding(design: Design) -> Design | None:
    """The baseline, rounded to the budget that the search had."""
    if design.fixed is None or design.search is None or design.baseline is None or design.fixed.bits > MAX_BITS:
        return None
    if design.bank_family.kept:  # Rounding the baseline would change the kept end.
        return None
    options = design.search.options
    is_pooled = {"fewest_terms", "fewest_adders", "adders"} & {*options}
    total = design.fixed.total_terms if is_pooled else options.get("total_terms")
    budget = checked_budget(options.get("terms"), design.fixed.bits, total)
    return quantization.rounded(design.baseline, budget, len(design.taps))


def describe(design: Design, rounded: Design | None, max_depth: int | None, in_full: bool = False) -> list[str]:
    """The integers' scale and, for those who asked about terms or adders, each in CSD and their cost."""
    fixed, family, arithmetic = designed_end(design).fixed, design.bank_family, arithmetic_of(design)
    if steps := arithmetic.describe_steps():
        return ["", *steps]
    if fixed is None:
        return []
    options = {} if design.search is None else design.search.options
    asked = {"terms", "total_terms", "fewest_terms", "adders", "fewest_adders"} & {*options}
    if not (in_full or asked or max_depth is not None):
        return ["", *arithmetic.describe_integers()]
    count = len(fixed.integers)
    is_mirrored = family.form.copies == 2
    taps = [[arithmetic.integers_name, "integer", "CSD", "terms"]]
    for n, value in enumerate(fixed.integers[: (count + 1) // 2 if is_mirrored else count]):
        place = f"{n}, {count - 1 - n}" if is_mirrored and 2 * n != count - 1 else str(n)
        taps.append([place, str(value), csd.to_string(value), str(csd.count_terms(value))])

    noun = taps[0][0].removesuffix("s")
    forms = [fixed] if rounded is None or rounded.fixed is None else [fixed, rounded.fixed]
    costs = [
        ["cost", "this", "plain rounding"][: 1 + len(forms)],
        [f"most terms in a {noun}", *(str(form.terms) for form in forms)],
        [f"terms in all {count} {noun}s", *(str(form.total_terms) for form in forms)],
    ]
    structure = []
    counts_adders = "adders" not in family.unsupported and "adders" not in design.metrics.COMPARED
    if counts_adders:
        costs.append(["adders, with no sharing", *(str(form.adders) for form in forms)])
    if counts_adders and all(is_quick_to_share(form.integers) for form in forms):
        graphs = [bank_graph(form.integers, max_depth if form is fixed else None) for form in forms]
        costs += [
            ["adders, shared", *(str(graph.total_adders) for graph in graphs)],
            ["  in the multiplier block", *(str(graph.block_adders) for graph in graphs)],
            ["    its lower bound", *(str(graph.lower_bound) for graph in graphs)],
            ["    its depth", *(str(graph.depth) for graph in graphs)],
            ["  structural", *(str(graph.structural_adders) for graph in graphs)],
        ]
        structure = [f"Shared adders are for one bank, in {graphs[0].STRUCTURE}."]
    return ["", *table(taps, "<>>>"), "", *arithmetic.describe_integers(), "", *table(costs, "<>>"), *structure]


def larger_budget(design: Design) -> str:
    """The budgets to try, as a list in words, when a search for integer taps has failed."""
    if (fixed := designed_end(design).fixed) is None or design.search is None:
        return ""
    options = design.search.options
    ideas = []
    if options.get("terms") == fixed.terms:
        ideas.append(f"more terms ({option('terms', fixed.terms + 1)})")
    if "total_terms" in options:
        ideas.append(f"more terms in all ({option('total_terms', fixed.total_terms + len(fixed.integers) // 2)})")
    if "adders" in options:
        ideas.append(f"more adders ({option('adders', options['adders'] + len(fixed.integers) // 4 + 1)})")
    if "bits" in options and fixed.bits < DEFAULT_BITS:
        ideas.append(f"more bits ({option('bits', fixed.bits + 2)})")
    return ", ".join(ideas)

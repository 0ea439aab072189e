"""A design as HTML, for notebooks."""

from optim._support.display import html_card, html_table
from qmfdesign._core.design import Design
from qmfdesign._report import design as report
from qmfdesign._report import specification


def design_html(design: Design) -> str:
    tables = html_table(report.figure_rows(design, None), report.FIGURE_ALIGNMENTS)
    if limits := specification.rows(design):
        tables += html_table(limits, specification.ALIGNMENTS)
    remarks = [" ".join([*report.conclusion(design), *report.advice(design)]), *report.caveats(design)]
    if (fixed := design.fixed) is not None:
        cost = f"at most {fixed.terms} terms each and {fixed.total_terms} in all"
        remarks.insert(0, f"The taps are {fixed.bits}-bit integers at a scale of {fixed.scale:.6g}, with {cost}.")
    against = "" if design.baseline is None else f", against {design.baseline.name}"
    return html_card(report.origin(design) + against, tables, filter(None, remarks))

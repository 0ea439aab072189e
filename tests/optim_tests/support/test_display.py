from dataclasses import replace
from xml.etree import ElementTree

import optim


def test_a_result_shows_its_figures_and_its_text_stays_text():
    result = optim.minimize(lambda x: ((x - 0.25) ** 2).sum() + 3, [(0, 1)] * 20, method="sqp", max_evaluations=200)
    page = ElementTree.fromstring(replace(result, message="<script>1 & 2</script>")._repr_html_())
    cells = dict(tuple(cell.text for cell in row) for row in page.iter("tr"))
    assert float(cells["fun"]) == 3 and cells["x"].endswith("(20 in all)")
    assert [paragraph.text for paragraph in page.iter("p")][-1] == "<script>1 & 2</script>"

"""What a `Design`'s own methods need from the layers above it."""

from qmfdesign._families import family_named as default_family
from qmfdesign._formats.document import to_document
from qmfdesign._formats.write.output import save
from qmfdesign._report.html import design_html

__all__ = ["default_family", "design_html", "save", "to_document"]

"""Design and improve filter banks, and put them in code and hardware.

>>> import qmfdesign
>>> old = qmfdesign.load("johnston-32e")
>>> new = qmfdesign.improve(old)
>>> new.improved, round(new.ratios["E_r"], 3)
(True, 0.712)

The names in ``__all__`` are the public interface; modules that start with an underscore are not.
"""

import lazy_loader

# The stub beside this file lists the public names. Each loads on first use, which keeps `--help` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

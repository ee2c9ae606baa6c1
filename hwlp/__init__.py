"""Design switchback experiments for a dynamic (local-projection) target.

An independent companion to Nakakita and Nakatsuma, "Calibrated Horizon-Weighted Local
Projection Designs for Markov Switchbacks". The public names are those in ``__init__.pyi``.
"""

import lazy_loader

# Loaded on first use, so that `hwlp --help` need not wait for NumPy and pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

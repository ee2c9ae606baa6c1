"""The Low Carbon London calibration: statistics of the 2013 load series, and a path to replay.

Both come from the bundled statistics, unless the environment variable HWLP_LONDON names a
half-hourly series or a folder written by `hwlp london`. See data/README.md.
"""

from ._source import Baseline, baseline, statistics
from ._statistics import Statistics
from ._tariffs import Signal

__all__ = ["Baseline", "Signal", "Statistics", "baseline", "statistics"]

from . import london as london
from .errors import InputError as InputError
from .noise import Noise as Noise
from .series.calendar import calendar_controls as calendar_controls
from .series.controls import residualize as residualize
from .targets import TARGET_NAMES as TARGET_NAMES
from .targets import Target as Target

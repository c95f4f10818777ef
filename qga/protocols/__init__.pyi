from .fitting import FitError as FitError, fit_curve as fit_curve
from .platform import Platform as Platform
from .records import Record as Record
from .routine import (
    Data as Data,
    Estimate as Estimate,
    Parameters as Parameters,
    Results as Results,
    Routine as Routine,
)
from .running import calibrate as calibrate

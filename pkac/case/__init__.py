"""Cases: all that a run needs, from a TOML file, from flags, or from both."""

from pkac.case.case import KEYS, TABLES, Case, load_case
from pkac.case.checking import checked_options
from pkac.case.delivery import Delivery
from pkac.case.file import read_case

__all__ = ["KEYS", "TABLES", "Case", "Delivery", "checked_options", "load_case", "read_case"]

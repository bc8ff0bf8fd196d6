"""Reading and writing users' files. The code is in `dsie_tools.files`."""

from dsie_tools.files import *  # noqa: F403
from dsie_tools.files import __all__  # noqa: F401

from ..moved import moved_modules

__getattr__ = moved_modules(__name__)

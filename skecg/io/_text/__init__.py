"""CSV and other text tables."""

from ._format import read as read
from ._format import write as write

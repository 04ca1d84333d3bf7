"""WFDB records, as PhysioNet keeps them and its manual's pages define them."""

from .reading import files as files
from .reading import open_source as open_source
from .writing import check_no_orphans as check_no_orphans
from .writing import write as write

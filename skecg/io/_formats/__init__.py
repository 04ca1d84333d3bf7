"""A module for each format. `skecg.io._source` describes their interface."""

from . import aecg, biopac, dicom, edf, ishne, matlab, muse, npy, scp, sierra

#: Those that are told by their first bytes, the surest signs first.
BY_CONTENT = (npy, ishne, matlab, dicom, edf, muse, aecg, sierra, scp, biopac)

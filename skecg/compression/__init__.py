"""Turn the bytes of `SMECompressor` and `WaveletCompressor` back into signals."""

from ._base import Compressor
from ._container import Contents, decompress, pack, unpack
from ._leads import encode_records
from ._notes import notes_of_file, records_of
from ._sme import SMECompressor
from ._wavelet import WaveletCompressor

__all__ = ["decompress"]
__dir__ = __all__.copy  # the other names are offered to skecg's own packages alone

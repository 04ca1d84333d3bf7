"""Write and read the plain fields of the compressed format."""

import struct


def require(condition: object, problem: str) -> None:
    """Refuse compressed data that does not meet a condition."""
    if not condition:
        raise ValueError(f"The compressed data is damaged: {problem}.")


def varints(*numbers: int) -> bytes:
    """Write whole numbers in groups of seven bits, the lowest first."""
    data = bytearray()
    for number in map(int, numbers):
        while number > 127:
            data.append(number & 127 | 128)
            number >>= 7
        data.append(number)
    return bytes(data)


def sized(data: bytes) -> bytes:
    """Write bytes behind their number."""
    return varints(len(data)) + data


class Reader:
    """Reads fields from bytes, and never past their end."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, 0

    def take(self, count: int) -> bytes:
        """Read so many bytes."""
        require(self._place + count <= len(self._data), "a field runs past the end")
        self._place += count
        return self._data[self._place - count : self._place]

    def rest(self) -> bytes:
        """Read all that is left."""
        return self.take(len(self._data) - self._place)

    def varint(self, most: int = 2**62, least: int = 0) -> int:
        """Read a whole number that must lie within limits."""
        number, shift, byte = 0, 0, 128
        while byte > 127 and shift < 70:
            (byte,) = self.take(1)
            number |= (byte & 127) << shift
            shift += 7
        require(
            least <= number <= most, f"a field is {number:,}, outside {least:,} to {most:,}"
        )
        return number

    def sized(self) -> bytes:
        """Read bytes that follow their number."""
        return self.take(self.varint())

    def unpack(self, layout: str) -> tuple[float, ...]:
        """Read fields in a layout of the `struct` module."""
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

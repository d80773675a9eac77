"""What the writer and the reader of result files must agree on.

HDF5's own checksums miss strings and lost chunks. So the root attribute `digests` holds, as JSON,
a digest of each small dataset, and for each large one its chunk shape and the index at which the
digests of its chunks begin in the dataset `chunk_digest`.
"""

import hashlib
import json

from sweep.arrays import Values

FORMAT = "ess-sweep"
FORMAT_VERSION = 3
"""The newest version. It has the layout of format 1, with more kinds of job and dataset."""


def table_digest(values: Values) -> str:
    """Return the SHA-256 of a small dataset's shape and values. Text is hashed as JSON."""
    content = (
        json.dumps(values.tolist()).encode()
        if values.dtype == object
        else _little_endian_bytes(values)
    )
    return hashlib.sha256(str(values.shape).encode() + content).hexdigest()


def chunk_digest(values: Values) -> int:
    """Return the first 8 bytes of the SHA-256 of a chunk's values, as a signed integer."""
    return int.from_bytes(
        hashlib.sha256(_little_endian_bytes(values)).digest()[:8], "little", signed=True
    )


def _little_endian_bytes(values: Values) -> bytes:
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()

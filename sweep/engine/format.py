"""What the writer and the reader of result files must agree on.

HDF5's own checksums miss strings and lost chunks. So the root attribute `digests` holds, as JSON,
a digest of each small dataset, and for each large one its chunk shape and the place where the
digests of its chunks begin in the dataset `chunk_digest`.
"""

import hashlib
import json

from sweep.arrays import Values

FORMAT = "ess-sweep"
FORMAT_VERSION = 2
"""The newest. It has the layout of format 1, with more kinds of job and dataset."""


def table_digest(values: Values) -> str:
    content = json.dumps(values.tolist()).encode() if values.dtype == object else _raw(values)
    return hashlib.sha256(str(values.shape).encode() + content).hexdigest()


def chunk_digest(values: Values) -> int:
    return int.from_bytes(hashlib.sha256(_raw(values)).digest()[:8], "little", signed=True)


def _raw(values: Values) -> bytes:
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()

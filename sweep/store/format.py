"""What the writer and the reader of result files must agree on.

HDF5's own checksums miss strings and lost chunks. So the root attribute `digests` holds, as JSON,
a digest of each small dataset, and for each large one its chunk shape and the place where the
digests of its chunks begin in the dataset `chunk_digest`.
"""

import hashlib
import json
from typing import Any

from numpy.typing import NDArray

FORMAT = "ess-sweep"
FORMAT_VERSION = 1


def table_digest(values: NDArray[Any]) -> str:
    content = json.dumps(values.tolist()).encode() if values.dtype == object else _raw(values)
    return hashlib.sha256(str(values.shape).encode() + content).hexdigest()


def chunk_digest(values: NDArray[Any]) -> int:
    return int.from_bytes(hashlib.sha256(_raw(values)).digest()[:8], "little", signed=True)


def _raw(values: NDArray[Any]) -> bytes:
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()

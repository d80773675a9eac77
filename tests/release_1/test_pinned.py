"""Release 1.0 keeps working. A later release may add a key to a dict, but change or drop none."""

import pytest

from tests.pins import assert_kept, read_pinned
from tests.release_1.observed import FOLDER, QUESTIONS, functions, observe

PINNED = read_pinned(FOLDER)


@pytest.mark.parametrize("job", QUESTIONS)
def test_a_job_gives_what_it_gave(job):
    was, now = PINNED[job], observe(job)
    for seen in (was, now):
        seen["file"]["names"].sort()  # older releases of h5py list them by name
    assert_kept(was, now)


def test_functions_keep_their_arguments():
    assert_kept(PINNED["sweep"], functions())

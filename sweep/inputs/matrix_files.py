"""Telling a file that holds a matrix from one of TOML, and reading it."""

import re
from pathlib import Path

from sweep.errors import InputError
from sweep.inputs.files import read_text, tidied
from sweep.inputs.matrix import Matrix

MAX_MATRIX_BYTES = 64 * 2**20

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")
_GAMBIT_SUFFIXES = (".nfg", ".efg")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
# A game in TOML may have any name, and gives one of these keys.
_KEY_OF_A_GAME = re.compile(r"""^[ \t]*["']?(actions|choices|payoffs)["']?[ \t]*=""", re.I | re.M)


def read_matrix_file(path: Path) -> Matrix | None:
    """Return the matrix in a CSV or .nfg file, or None if the file is not of these kinds."""
    suffix = path.suffix.lower()
    if suffix in _WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: workbooks are not read. Save the sheet as CSV.")
    if suffix not in (*_TABLE_SUFFIXES, *_GAMBIT_SUFFIXES):
        return None
    content = tidied(read_text(path, MAX_MATRIX_BYTES))
    if _KEY_OF_A_GAME.search(content):
        return None
    # These compile many patterns, which jobs without such a file need not wait for.
    from sweep.inputs.csv_matrix import read_csv_matrix
    from sweep.inputs.nfg import is_nfg, read_nfg

    if suffix in _GAMBIT_SUFFIXES or is_nfg(content):
        return read_nfg(content, str(path))
    return read_csv_matrix(content, str(path))

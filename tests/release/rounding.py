"""Whether this machine rounds as the one did that made `stored/`.

NumPy and BLAS choose their code by the CPU, and the last bits of their results differ with it.
Those bits decide ties: between two moves of the partition search, and between two paths of one
length. The probe uses none of DTAR's code, so no change to DTAR can turn the exact tests off.
"""

import hashlib

import numpy as np

RECORDED = "843cf9881f0c0bdb"


def fingerprint():
    x = np.linspace(0.01, 0.99, 3000)
    results = [function(x) for function in (np.sin, np.cos, np.exp, np.log, np.arccos, np.arcsin)]
    rows = x.reshape(-1, 3)
    results += [np.arctan2(x, x[::-1]), x**1.1, rows @ rows[:3], rows @ rows[:50].T, x @ x, x.sum()]
    return hashlib.sha256(b"".join(result.tobytes() for result in results)).hexdigest()[:16]


ROUNDS_ALIKE = fingerprint() == RECORDED

"""An array in an `info` that Gymnasium's vector wrappers leave whole."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class PerStep(NDArrayOperatorsMixin):
    """Acts as its array. The wrappers stack true arrays, and episodes differ in length."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = (one._values if isinstance(one, PerStep) else one for one in inputs)
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        return getattr(ufunc, method)(*plain, **options)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self._values[index] = value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._values, name)

    def __repr__(self) -> str:
        return repr(self._values)

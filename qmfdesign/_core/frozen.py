"""Containers that cannot be changed, for values that must stay as they were checked."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats


class FrozenDict(dict[str, Any]):
    """A read-only dict, nested ones too. Unlike a MappingProxyType, it can be pickled and given to `json.dumps`."""

    def __init__(self, items: Any = ()) -> None:
        super().__init__({key: FrozenDict(v) if isinstance(v, Mapping) else v for key, v in dict(items).items()})

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a design cannot be changed; make another with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def frozen_array(values: ArrayLike) -> Floats:
    """A copy that lies on immutable bytes, so that its `writeable` flag cannot be set again."""
    array = np.asarray(values, dtype=np.float64)
    return np.frombuffer(array.tobytes()).reshape(array.shape)

"""The methods of `optim.minimize`. A new one is a folder beside this file, and a line in `METHODS`."""

from collections import UserDict
from pkgutil import resolve_name
from typing import Any


class _Classes(UserDict[str, Any]):
    """A table that holds where each class is, and imports one only when it is looked up."""

    def __getitem__(self, name: str) -> Any:
        return resolve_name(f"optim._methods.{self.data[name]}")


# Each is a `Method` and a dataclass, whose fields are its options.
METHODS = _Classes(
    auto="auto.method:Auto",
    sqp="sqp.method:Sqp",
    lagrangian="lagrangian.method:Lagrangian",
    novel="lagrangian.novel:Novel",
    em="em.method:Electromagnetism",
    dlm="dlm.method:Dlm",
    csa="csa.method:Csa",
    de="de.method:Evolution",
    exchange="exchange.method:Exchange",
    ipopt="ipopt.method:Ipopt",
)

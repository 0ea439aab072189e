"""The methods of `optim.minimize`. A new one is a folder beside this file, and a line in `METHODS`."""

from optim._core.method import Method
from optim._methods.auto.method import Auto
from optim._methods.csa.method import Csa
from optim._methods.de.method import Evolution
from optim._methods.dlm.method import Dlm
from optim._methods.em.method import Electromagnetism
from optim._methods.exchange.method import Exchange
from optim._methods.ipopt.method import Ipopt
from optim._methods.lagrangian.method import Lagrangian
from optim._methods.lagrangian.novel import Novel
from optim._methods.sqp.method import Sqp

# Each is a dataclass, whose fields are the method's options.
METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "sqp": Sqp,
    "lagrangian": Lagrangian,
    "novel": Novel,
    "em": Electromagnetism,
    "dlm": Dlm,
    "csa": Csa,
    "de": Evolution,
    "exchange": Exchange,
    "ipopt": Ipopt,
}

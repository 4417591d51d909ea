"""A method is an estimator, and whether the windows are cleaned for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.numeric import Real
from ..estimators import DEFAULT_METHOD, TABLE
from ..estimators.estimator import Estimator, from_rule


@dataclass(frozen=True)
class Method:
    """An estimator of one's own. It goes wherever the name of a method does.

    Parameters
    ----------
    name
        What estimates, logs and plots call it.
    rule
        ``rule(eigenvalues, snapshots)`` returns one window's count. The eigenvalues are
        positive, descending and in linear power; `snapshots` is the number of independent ones.
        With `clean` it may be asked several times about one window.
        The name of a built-in method gives that method's rule.
    clean
        Give it all the cleaning that "robust" has.

    Examples
    --------
    >>> import eee
    >>> mine = eee.Method("mine", lambda values, n: (values > 3 * values[-1]).sum(), clean=True)
    >>> eee.count_sources(eee.Simulator(eee.Scene([-20, 35])).read(4096), mine).count
    2
    """

    name: str
    rule: Callable[[Real, int], int] | Estimator | str
    clean: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"a Method's name must be some text, not {self.name!r}")
        if isinstance(self.rule, str) and self.rule in TABLE:
            object.__setattr__(self, "rule", TABLE[self.rule])
        if not (callable(self.rule) or isinstance(self.rule, Estimator)):
            raise ValueError(
                "rule must be a function of (eigenvalues, snapshots), or one of "
                f"{', '.join(TABLE)}, not {self.rule!r}"
            )
        if self.clean not in (True, False):
            raise ValueError(f"clean must be True or False, not {self.clean!r}")


BUILT_IN = {name: Method(name, each, name == DEFAULT_METHOD) for name, each in TABLE.items()}


def as_method(method: Any) -> Method:
    """A `Method` from one, or from the name of a built-in one."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in BUILT_IN:
        return BUILT_IN[method]
    raise ValueError(f"method must be one of {', '.join(TABLE)} or an eee.Method, not {method!r}")


def estimator_of(method: Method) -> Estimator:
    rule: Any = method.rule
    return rule if isinstance(rule, Estimator) else from_rule(method.name, rule)

"""A method is data: the stages that prepare a batch, an estimator, and the stages that explain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..conditioning.batch import Explanation, Preparation
from ..conditioning.channels import level_scales
from ..conditioning.colour import discount_colour
from ..conditioning.dependence import propose_without_copies
from ..conditioning.doubts import flag_hidden_sources, flag_unverified
from ..conditioning.drift import propose_without_drift
from ..conditioning.echoes import propose_without_echoes
from ..conditioning.ghosts import propose_refocused
from ..conditioning.harmonics import propose_without_harmonics
from ..conditioning.impulses import mend_impulses
from ..conditioning.noise_floors import propose_noise_floors
from ..conditioning.sync import flag_out_of_sync
from ..core.numeric import Real
from ..estimators import DEFAULT_METHOD, TABLE
from ..estimators.estimator import Estimator, from_rule


class Stages(NamedTuple):
    """Each runs in the order given. A new cleaning step is one file, and one line below."""

    checks_input: bool = False  # repair the samples, and leave out bad channels
    prepare: tuple[Preparation, ...] = ()
    level: tuple[Explanation, ...] = ()  # tried after every decision
    explain: tuple[Explanation, ...] = ()
    review: tuple[Preparation, ...] = ()  # these only flag the counted batch


COPIES = (
    propose_without_harmonics,
    propose_without_echoes,
    propose_without_drift,
    propose_without_echoes,
)
CLEANING = Stages(
    checks_input=True,
    prepare=(mend_impulses, level_scales, discount_colour),
    level=(propose_noise_floors,),
    explain=(partial(propose_without_copies, COPIES), propose_refocused),
    review=(flag_out_of_sync, flag_hidden_sources, flag_unverified),
)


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
    rule: Callable[[Real, int], int] | Estimator
    clean: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"a Method's name must be some text, not {self.name!r}")
        if not (callable(self.rule) or isinstance(self.rule, Estimator)):
            raise ValueError(
                f"rule must be a function of (eigenvalues, snapshots), not {self.rule!r}"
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
    return (
        method.rule if isinstance(method.rule, Estimator) else from_rule(method.name, method.rule)
    )


def stages_of(method: Method) -> Stages:
    return CLEANING if method.clean else Stages()

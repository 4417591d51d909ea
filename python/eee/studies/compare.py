"""`eee.compare_methods`: how often each method is right on one's own scene."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

from ..core.limits import (
    DEFAULT_WINDOW,
    MAX_CHANNELS,
    check_names,
    check_window,
    number,
    whole_number,
)
from ..counting.band_filter import Passband
from ..counting.method import Method
from ..counting.settings import OPTIONS, Settings
from ..simulate.scene import Scene
from ..simulate.simulator import Simulator
from .study import Point, Sweep, run_sweep, spread_angles

DEFAULT_METHODS = ("robust", "eee", "mdl")
DEFAULT_TRIALS = 1000

_SCENE_FIELDS = tuple(field.name for field in fields(Scene))
_COUNTING = tuple(name for name in OPTIONS if name not in ("method", "real"))
_PARAMETERS = tuple(dict.fromkeys(("window", "separation", *_SCENE_FIELDS, *_COUNTING)))


def compare_methods(
    scene: Scene,
    methods: Sequence[str | Method] = DEFAULT_METHODS,
    *,
    sweep: tuple[str, Iterable[Any]] | None = None,
    window: int = DEFAULT_WINDOW,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    jobs: int | None = None,
    **options: Any,
) -> Sweep:
    """Simulate a scene many times, and find how often each method counts right.

    Parameters
    ----------
    scene
        What is simulated. All methods see the same windows, which are real if it says so.
    methods
        Names from `METHODS`, and any `Method` of one's own.
    sweep
        A parameter and its values, such as ``("snr_db", [-5, 0, 5])``: "window", a field of the
        scene, or an option of the count. "sources" takes how many, and "separation" the degrees
        between them. None tries the scene as it is.
    window, trials
        The samples in a window, and the windows at each value.
    seed, jobs
        The result depends on the seed, and not on the number of processes. None is one a core.
    **options
        Those of `count_sources`.

    Returns
    -------
    Sweep
        Print it, or call ``share(method)``, ``interval(method)``, ``to_table()``,
        ``write_csv(path)`` or ``plot()``.

    Examples
    --------
    >>> import eee
    >>> scene = eee.Scene([-20, 35])
    >>> result = eee.compare_methods(scene, sweep=("snr_db", [-30, 10]), trials=20, jobs=1)
    >>> result.share("mdl").tolist()
    [0.0, 1.0]
    """
    if not isinstance(scene, Scene):
        raise ValueError(f"scene must be an eee.Scene, such as Scene([-20, 35]), not {scene!r}")
    if isinstance(methods, str | Method):
        methods = [methods]
    if not isinstance(methods, Iterable) or not (methods := list(methods)):
        raise ValueError("methods must be a list of names or of eee.Method, with at least one")
    check_names(options, _COUNTING)
    name, values = _checked_sweep(("window", [window]) if sweep is None else sweep)
    return run_sweep(
        parameter=name,
        points=sweep_points(scene, name, values, window, options),
        methods=methods,
        trials=whole_number("trials", trials, 1),
        seed=whole_number("seed", seed, 0),
        jobs=None if jobs is None else whole_number("jobs", jobs, 1),
    )


def sweep_points(
    scene: Scene, name: str, values: Iterable[Any], window: int, options: dict[str, Any]
) -> list[Point]:
    """The scene and the options at each value of one parameter, checked."""
    check_names([name], _PARAMETERS)
    calibration = Settings.of(**options).calibration  # read once
    options = {"array": scene.array, **options, "calibration": calibration}
    return [_point(name, value, scene, window, options) for value in values]


def _checked_sweep(sweep: Any) -> tuple[str, list[Any]]:
    """The parameter's name, and its values as plain Python ones."""
    match sweep:
        case [str(name), Iterable() as given] if not isinstance(given, str):
            if values := [each.tolist() if hasattr(each, "tolist") else each for each in given]:
                return name, values
    raise ValueError(f"sweep must be a name and its values, like ('snr_db', [0, 5]): {sweep!r}")


def _point(name: str, value: Any, base: Scene, window: int, options: dict[str, Any]) -> Point:
    """With one parameter set to `value`. What no method could count is refused here, at once."""
    scene = _scene_with(base, name, value)
    if name in _COUNTING:
        options = {**options, name: value}
    channels = Simulator(scene).channels
    window = check_window(channels, value if name == "window" else window)
    settings = Settings.of(**options, real=scene.real)
    settings.check(channels, window)
    Passband.of(settings, window)
    return Point(value, [scene], window, options)


def _scene_with(scene: Scene, name: str, value: Any) -> Scene:
    if name == "sources":
        return replace(scene, sources=spread_angles(whole_number(name, value, 0, MAX_CHANNELS)))
    if name == "separation":
        step = number(name, value)
        sources = [
            replace(source, angle=scene.sources[0].angle + index * step)
            for index, source in enumerate(scene.sources)
        ]
        return replace(scene, sources=sources)
    return replace(scene, **{name: value}) if name in _SCENE_FIELDS else scene

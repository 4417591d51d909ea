"""The library's way from recordings and logs to places."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from ..core.chunk import Chunk
from ..core.geometry import as_array
from ..core.limits import check_names
from ..io.formats.table import FILE_OPTIONS, open_recording
from ..io.outputs.log_reader import LogReader
from ..survey.results import Transmission
from ..survey.stream import OPTIONS, Survey
from .inputs import add_log, add_surveyed, check_located, distinct, log_at, start_of
from .locator import Locator
from .results import Location


def locate(inputs: Any, array: Any = None, **options: Any) -> list[Location]:
    """Find where each transmitter is, without being told how many there are.

    Parameters
    ----------
    inputs
        The path of a recording with positions, or of a log of `survey` or `bearings`. Or rows of
        such a log, as `Transmission` or as dictionaries. Or `Chunk`, each with its `station`.
        A list of any of these stands for several drives, or several fixed stations.
    array
        An `Array`, or text such as "circle:radius=0.2m". Samples need it, unless the recording
        states its own. Of a log it only tells whether the antennas stood in a line.
    **options
        For samples: those of `open_recording`, and those of `find_emitters`.

    Returns
    -------
    list of Location
        From the lowest frequency up. One that was heard but cannot be placed has only a bearing.

    Raises
    ------
    ValueError
        If an input cannot be read, or has no position or no heading.

    See Also
    --------
    Locator : the same for a stream.

    Examples
    --------
    Two fixed stations, 2.2 km apart, that face north:

    >>> import eee
    >>> west = [{"bearings": [45.0], "latitude": 0.0, "longitude": 0.0, "heading": 0.0}]
    >>> east = [{"bearings": [315.0], "latitude": 0.0, "longitude": 0.02, "heading": 0.0}]
    >>> [found] = eee.locate([west, east])
    >>> round(found.latitude, 2), round(found.longitude, 2)
    (0.01, 0.01)
    """
    check_names(options, list(dict.fromkeys((*FILE_OPTIONS, *OPTIONS))))
    is_line = array is not None and as_array(array).is_line
    locator = Locator()
    for each in _each_input(inputs):
        locator.next_input(is_line=is_line)
        if isinstance(each, Path):
            each = log_at(each) or open_recording(each, **_among(options, FILE_OPTIONS))
        if isinstance(each, LogReader):
            add_log(locator, each)
        else:
            _add_items(locator, each, array or getattr(each, "array", None), options)
    check_located(locator, "the input")
    return locator.locations()


def _each_input(inputs: Any) -> Iterator[Any]:
    """Paths, or iterables of rows or of chunks."""
    is_list = isinstance(inputs, list | tuple)
    if not is_list or (inputs and isinstance(inputs[0], Transmission | Mapping | Chunk)):
        inputs = [inputs]
    names = [each for each in inputs if isinstance(each, str | PathLike)]
    yield from (Path(name).expanduser() for name in distinct(map(str, names)))
    for each in inputs:
        if not isinstance(each, Iterable | PathLike):
            raise ValueError(f"an input must be a path, rows of a log or chunks, not {each!r}")
        if not isinstance(each, str | PathLike):
            yield each


def _add_items(locator: Locator, items: Iterable[Any], array: Any, options: dict[str, Any]) -> None:
    rest = iter(items)
    first = next(rest, None)
    if first is None:
        return
    if not isinstance(first, Chunk):
        for row in chain([first], rest):
            locator.add(row)
        return
    if array is None:
        raise ValueError(
            "the samples do not say where their antennas are: give array, such as "
            "'circle:radius=0.2m'"
        )
    survey = Survey(len(first.samples), array=array, **_among(options, OPTIONS))
    locator.next_input(is_line=survey.array_shape == "line")
    for chunk in chain([first], rest):
        reports = survey.reports(chunk)
        seconds = start_of(chunk, survey.duration, options.get("sample_rate"))
        add_surveyed(locator, reports, chunk.station or {}, seconds)
    add_surveyed(locator, survey.reports(None))


def _among(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}

"""Finding the samples among the named arrays of a .npz, .mat or HDF5 file."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.limits import MAX_STREAMS
from .arrays import Read, channel_axis_of, from_array
from .datatypes import Datatype
from .names import NUMBER, in_order
from .recording import FileOptions, Recording, RecordingError, log
from .tracks import Decoded

Variables = Mapping[str, Any]  # by name: whatever has a shape and a dtype, and can be sliced

_PART_NAMES = (
    *(("i", "q"), ("re", "im"), ("r", "i"), ("real", "imag"), ("real", "imaginary")),
    *(("inphase", "quadrature"), ("in_phase", "quadrature")),
)


class _Samples(NamedTuple):
    """Samples that lie in one or more variables."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[Variables, tuple[Any, ...]], Decoded]
    real: bool = False


def open_variables(
    load: Callable[[], AbstractContextManager[Variables]], path: Path, options: FileOptions
) -> Recording:
    """`load` is called now, and again each time that the recording is read."""
    with load() as variables:
        numeric = {name: each for name, each in variables.items() if _is_numeric(each.dtype)}
        if not numeric:
            raise RecordingError(f"{path} holds no numeric array")
        if options.variable is None:
            samples = _likeliest(numeric, path, options.real)
        else:
            samples = _named(numeric, str(options.variable), path, options.real)

    @contextmanager
    def reader() -> Iterator[Read]:
        with load() as variables:
            yield partial(samples.read, variables)

    name = f"{samples.name} in {path}" if samples.name else path
    axis = channel_axis_of(samples.shape, options.channel_axis, name)
    return from_array(reader, samples.shape, axis, samples.real)


def open_files_as_channels(arrays: Mapping[Path, Any], options: FileOptions) -> Recording:
    """The files are the channels, in the order given, unless their names pair them as I and Q."""
    variables = {str(path).replace(",", " "): array for path, array in arrays.items()}
    are_real = all(array.dtype.kind != "c" for array in variables.values())
    if are_real and not options.real and list(_complex_ones(variables)):
        options = options._replace(variable=None)
    else:
        options = options._replace(variable=",".join(variables), real=are_real)
    return open_variables(lambda: nullcontext(variables), next(iter(arrays)), options)


def one_vector(variables: Variables, path: Path, name: str | None) -> Any:
    """The samples of a file that holds one channel: its one long array, or the one so named."""
    long = [key for key, each in variables.items() if max(each.shape, default=0) > MAX_STREAMS]
    if name is None and len(long) == 1:
        [name] = long
    if name not in long:
        listed = ", ".join(long) or "none"
        raise RecordingError(f"name the samples of {path} as variable. Long arrays: {listed}")
    if _is_matrix(variables[name].shape):
        raise RecordingError(f"{path} holds a whole recording: give one file at a time")
    return variables[name]


def _likeliest(variables: Variables, path: Path, real: bool | None) -> _Samples:
    """The one matrix that is longer than a covariance or a list of gains; by choice, complex."""
    complex_ones, real_ones = list(_complex_ones(variables)), list(_real_ones(variables))
    largest = max(complex_ones + real_ones, key=lambda each: math.prod(each.shape))
    likely = _long_matrices(real_ones if real else complex_ones)
    if not likely and not real and (likely := _long(list(_with_parts_last(variables)))):
        log.warning(f"{path} holds real numbers: the last axis is taken as I and Q")
    if not likely and largest.real:
        likely = _long_matrices(real_ones)
    likely = likely or [each for each in complex_ones if _is_matrix(each.shape)]
    if len(likely) > 1:
        hint = ", or if these real-valued arrays are I and Q, both as 'I,Q'" * likely[0].real
        raise RecordingError(
            f"{path} is ambiguous: {' and '.join(each.name for each in likely)} could each be "
            f"the samples. Name one as variable{hint}"
        )
    return likely[0] if likely else largest


def _long_matrices(found: list[_Samples]) -> list[_Samples]:
    """Or else the matrices that numbered vectors make."""
    matrices = [each for each in found if _is_matrix(each.shape)]
    return _long(matrices) or _long(list(_numbered_vectors(found)))


def _named(variables: Variables, text: str, path: Path, real: bool | None) -> _Samples:
    """An array or a struct; or with commas, I and Q, or one vector a channel."""

    def plain(name: str) -> str:
        return name.strip().strip("/").replace("/", ".")

    chosen = {}
    for wanted in [text] if text in variables else text.split(","):
        inside = re.compile(re.escape(plain(wanted)) + r"($|[.({])")
        if not (matches := [name for name in variables if inside.match(plain(name))]):
            raise RecordingError(f"{path} has no array {wanted!r}; it has {', '.join(variables)}")
        chosen.update({name: variables[name] for name in matches})
    names, shapes = list(chosen), {each.shape for each in chosen.values()}
    if "," not in text or len(names) == 1:
        return _likeliest(chosen, path, real)
    if len(shapes) > 1:
        raise RecordingError(f"the arrays {text} in {path} differ in shape: {shapes}")
    if len(names) == 2 and not real and all(map(_is_real, chosen.values())):
        return _Samples(text, shapes.pop(), partial(_read_pair, names[0], names[1]))
    vectors = [] if real else list(_complex_ones(chosen))
    vectors = vectors or list(_real_ones(chosen)) or list(_complex_ones(chosen))
    if len(vectors) < 2 or _is_matrix(vectors[0].shape):
        raise RecordingError(
            f"variable {text!r} must name one array, I and Q, or one vector a channel"
        )
    return _stacked(text, vectors)


def _complex_ones(variables: Variables) -> Iterator[_Samples]:
    real = {name.lower(): name for name, each in variables.items() if _is_real(each)}
    for name, each in variables.items():
        if not _is_real(each):
            yield _Samples(name, each.shape, partial(_read_whole, name))
            continue
        for partner in _partners(name.lower()) & real.keys():
            if variables[real[partner]].shape == each.shape:
                read = partial(_read_pair, name, real[partner])
                yield _Samples(f"{name},{real[partner]}", each.shape, read)


def _real_ones(variables: Variables) -> Iterator[_Samples]:
    for name, each in variables.items():
        if _is_real(each):
            yield _Samples(name, each.shape, partial(_read_real, name), real=True)


def _partners(name: str) -> set[str]:
    """What Q would be called if this were I."""
    return {
        name[: match.start()] + second + name[match.end() :]
        for first, second in _PART_NAMES
        for match in re.finditer(first, name)
    }


def _numbered_vectors(found: list[_Samples]) -> Iterator[_Samples]:
    """Such as ch0, ch1 and ch2, or the cells of a cell array."""
    families: dict[Any, dict[str, _Samples]] = defaultdict(dict)
    for each in found:
        if each.shape and not _is_matrix(each.shape):
            families[NUMBER.sub("*", each.name), each.shape][each.name] = each
    for family in families.values():
        if len(names := in_order(family)) > 1:
            yield _stacked(",".join(names), [family[name] for name in names])


def _stacked(name: str, vectors: list[_Samples]) -> _Samples:
    shape = vectors[0].shape

    def read(variables: Variables, index: tuple[Any, ...]) -> Decoded:
        along = tuple(index[1] if size == max(shape) else 0 for size in shape)
        parts = [each.read(variables, along) for each in vectors[index[0]]]
        return np.stack([samples for samples, _ in parts]), any(clips for _, clips in parts)

    return _Samples(name, (len(vectors), math.prod(shape)), read, vectors[0].real)


def _with_parts_last(variables: Variables) -> Iterator[_Samples]:
    for name, each in variables.items():
        if _is_real(each) and len(each.shape) > 2 and each.shape[-1] == 2:
            yield _Samples(name, each.shape[:-1], partial(_read_parts_last, name))


def _read_whole(name: str, variables: Variables, index: tuple[Any, ...]) -> Decoded:
    values = variables[name][index]
    if fields := _part_fields(values.dtype):
        return _joined(values[fields[0]], values[fields[1]])
    return np.asarray(values, "c8" if values.itemsize == 8 else "c16"), False


def _read_real(name: str, variables: Variables, index: tuple[Any, ...]) -> Decoded:
    values = np.asarray(variables[name][index])
    return _decoded(values, values.shape, real=True)


def _read_pair(i: str, q: str, variables: Variables, index: tuple[Any, ...]) -> Decoded:
    return _joined(variables[i][index], variables[q][index])


def _read_parts_last(name: str, variables: Variables, index: tuple[Any, ...]) -> Decoded:
    both = (*index, slice(None))
    return _joined(*np.moveaxis(variables[name][both], -1, 0))


def _joined(i: Any, q: Any) -> Decoded:
    return _decoded(np.stack([i, q], axis=-1), i.shape, real=False)


def _decoded(parts: Any, shape: tuple[int, ...], real: bool) -> Decoded:
    if parts.dtype.str[1:] in ("i8", "u8", "f2", "f16"):  # no converter's codes, nor a complex type
        parts = parts.astype(float)
    samples, clipped = Datatype(parts.dtype, real=real).decode(np.ascontiguousarray(parts))
    return samples.reshape(shape), clipped


def _part_fields(dtype: Any) -> tuple[str, str] | None:
    """The real and imaginary fields of a compound type."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pairs = (pair for pair in _PART_NAMES if set(pair) == names.keys())
    return next(((names[first], names[second]) for first, second in pairs), None)


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in "iufc" or _part_fields(dtype) is not None


def _is_real(variable: Any) -> bool:
    return variable.dtype.kind in "iuf"


def _is_matrix(shape: tuple[int, ...]) -> bool:
    return sum(size > 1 for size in shape) > 1


def _long(found: list[_Samples]) -> list[_Samples]:
    return [each for each in found if max(each.shape) > MAX_STREAMS]

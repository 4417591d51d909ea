"""What a running command prints, logs, serves and saves. No output's failure costs another.

    with Outputs(arguments, ESTIMATES) as out, Input(arguments, *out.files) as source:
        for estimate in out.while_wanted(source.estimates(push), source):
            out.record(vars(estimate))
        out.say(summary)
        out.attempt(plot.save, arguments.plot, title)

All are checked before the run. The errors of those that fail are raised on leaving the `with`.
"""

import argparse
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from itertools import chain, count
from pathlib import Path
from typing import Any, TypeVar

from ..core.dates import is_date, time_words
from ..core.estimate import Estimate
from ..core.process import discard_standard_output
from ..core.text import check_writable
from ..io.outputs.kinds import Kind
from ..io.outputs.log_file import LogFile
from .inputs import Input, add_running, is_receiver
from .options import UsageError, add_overwrite, check_plot
from .serving import Serving

Result = TypeVar("Result")


def add_live(parser: argparse.ArgumentParser) -> None:
    add_running(parser)
    parser.add_argument(
        "--no-keep-up",
        action="store_true",
        help="count every window of a receiver, even if frames are then lost",
    )


def keeps_up(arguments: argparse.Namespace) -> bool:
    return is_receiver(arguments) and not arguments.no_keep_up


def add_log(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--log", metavar="FILE", help="write JSON Lines, or CSV if FILE ends in .csv")
    add("--append", action="store_true", help="add to the log, if it exists")
    add_overwrite(parser)


def add_reports(parser: argparse.ArgumentParser, drawn: str, record: str = "window") -> None:
    """--json, --log and --plot. `drawn` and `record` are for the help."""
    add = parser.add_argument
    add("--json", action="store_true", help=f"print one object a {record}, and no more")
    add("--plot", type=Path, metavar="FILE", help=f"draw {drawn}: .png, .pdf, .svg or .jpg")
    add_log(parser)


def place_words(estimate: Estimate) -> str:
    """How a live line begins."""
    return time_words(estimate.time) if is_date(estimate.time) else f"sample {estimate.offset}"


class Outputs(ExitStack):
    """The outputs that the flags ask for, and any other files that are `saved` at the end.

    Attributes
    ----------
    files
        All that will be written, for `Input` to keep apart from what it reads.
    serving
        The mapping server and the GPS.
    """

    def __init__(self, arguments: argparse.Namespace, kind: Kind, *saved: Path | None) -> None:
        super().__init__()
        self._arguments, self._kind = arguments, kind
        self._is_json, self._is_printing = getattr(arguments, "json", False), True
        self._failures: list[str] = []
        self._log: LogFile | None = None
        self._annotates = getattr(arguments, "annotate_input", False)
        plot = getattr(arguments, "plot", None)
        self._saved = [path for path in (plot, *saved) if path]
        self._names: dict[Path, Path] = {}  # under which those have been saved
        self.files = [name for name in (arguments.log, *self._saved) if name]
        if arguments.append and not arguments.log:
            raise UsageError("--append is for a log: give --log too")
        if plot:
            check_plot(arguments)
        for path in filter(None, saved):
            check_writable(path, arguments.overwrite)
        self.serving = Serving(arguments)

    def __enter__(self) -> "Outputs":
        arguments = self._arguments
        with ExitStack() as opened:
            if arguments.log:
                may_exist = arguments.overwrite or arguments.append
                check_writable(Path(arguments.log).expanduser(), may_exist, may_append=True)
                log = LogFile(arguments.log, arguments.overwrite, self._kind, arguments.append)
                self._log = opened.enter_context(closing(log))
            opened.enter_context(self.serving)
            self.push(opened.pop_all())
        return self

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        self.printing(sys.stdout.flush)
        super().__exit__(kind, error, traceback)
        if self._failures and (error is None or isinstance(error, OSError | ValueError)):
            raise OSError("; ".join(map(str, filter(None, [*self._failures, error]))))

    def while_wanted(self, results: Iterable[Result], source: Input) -> Iterator[Result]:
        """Until every output that the run is for has failed."""
        for result in results:
            yield result
            if not self._is_wanted(is_endless=source.length is None):
                return

    def _is_wanted(self, is_endless: bool) -> bool:
        # An endless run does not go on for its summary alone: it must be seen to have failed.
        is_read = self._is_printing and (self._is_json or not (self._failures and is_endless))
        return bool(is_read or self._log or self._saved or self._annotates or self.serving.server)

    def record(self, fields: Mapping[str, Any], logs: bool = True, prints: bool = True) -> None:
        """To the log and to --json, with the present position unless it has its own."""
        if not (self._log or self._is_json):
            return
        fields = {**self.serving.position, **fields}
        if logs and self._log and not self.attempt(self._log.write, fields):
            self._log = None
            if self._is_wanted(is_endless=True):
                logging.getLogger("eee").warning(f"{self._failures[-1]}; the other outputs go on")
        if prints and self._is_json:
            self.printing(print, self._kind.json_line(fields), flush=True)

    def finish_log(self) -> None:
        """A log of no records is written too."""
        if self._log:
            self.attempt(self._log.write_lines, [])

    def say(self, *lines: object) -> None:
        """For people, so not with --json."""
        if not self._is_json:
            self.printing(print, *lines, sep="\n", flush=True)

    def printing(self, action: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        """Run an action that prints. A reader that has left, such as `head`, is no error."""
        try:
            action(*arguments, **options)
        except OSError as error:
            self._is_printing = False
            discard_standard_output()
            if not isinstance(error, BrokenPipeError):
                self._failures.append(f"cannot write standard output: {error.strerror}")

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> bool:
        """Run an action that writes a file. Returns whether it could."""
        try:
            action(*(self.own_name(each) if isinstance(each, Path) else each for each in arguments))
        except (OSError, ValueError) as error:
            self._failures.append(str(error))
            return False
        return True

    def own_name(self, path: Path) -> Path:
        """A file that appeared during the run is someone else's, so ours gets a number."""
        if path not in self._saved or self._arguments.overwrite:
            return path
        if path not in self._names:
            numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
            free = next(name for name in chain([path], numbered) if not name.exists())
            if free != path:
                logging.getLogger("eee").warning(f"{path} has appeared meanwhile: writing {free}")
            self._names[path] = free
        return self._names[path]

"""Prints the folder, relative to a prefix, in which this Python looks for packages there."""

import site
import sys
import sysconfig
from pathlib import Path

prefix = Path(sys.argv[1])
searched = map(Path, [*site.getsitepackages(), site.getusersitepackages()])
inside = [folder for folder in searched if folder.parents[2] == prefix]
usual = sysconfig.get_path("purelib", "posix_prefix", {"base": str(prefix)})
print((inside[0] if inside else Path(usual)).relative_to(prefix))

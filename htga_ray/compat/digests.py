"""The digest of a user's algorithm that plans of version 0.3 hold."""

import ast
import hashlib
import inspect
import sys
from contextlib import suppress
from textwrap import dedent
from typing import Any


def digest_of_own_module(kind: Any) -> str:
    """Unlike `config.code_digest`, it leaves out the modules that the algorithm imports."""
    digest = hashlib.sha256()
    for each in getattr(kind, "__mro__", ()):
        if each.__module__.partition(".")[0] in ("htga_ray", *sys.stdlib_module_names):
            continue
        methods = [value for value in vars(each).values() if inspect.isfunction(value)]
        for part in methods if each.__module__ == "__main__" else [sys.modules[each.__module__]]:
            with suppress(OSError, TypeError, SyntaxError):  # What was generated has no source.
                digest.update(ast.unparse(ast.parse(dedent(inspect.getsource(part)))).encode())
    return digest.hexdigest()[:8]

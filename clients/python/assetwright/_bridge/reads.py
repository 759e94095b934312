"""Records the files, folders and environment variables that the application reads."""
from __future__ import annotations

import os
import site
import sys
import tempfile
from importlib.machinery import SourceFileLoader

# Unlike the rest of /dev it holds ordinary files, and some CI jobs build there.
_IN_MEMORY = "/dev/shm/"


class Reads:
    def __init__(self) -> None:
        self._found: set[tuple[str, str]] = set()
        self._written: set[str] = set()
        own = os.path.dirname(os.path.dirname(__file__))
        folders = [os.path.dirname(os.__file__), site.getusersitepackages(), own, "/dev", "/proc", "/sys", "/usr/share"]
        if not os.getcwd().startswith(os.path.realpath(tempfile.gettempdir())):
            folders.append(tempfile.gettempdir())
        self._foreign = tuple(os.path.join(folder, "") for folder in folders)
        sys.addaudithook(self._hear)
        self._watch_variables()
        self._compile_afresh()

    def take(self) -> list[tuple[str, str]]:
        """What was read since the last time, as kinds and names. Variables stay, since modules keep their values."""
        found = sorted(each for each in self._found if each[0] == "write" or each[1] not in self._written)
        self._found = {each for each in self._found if each[0] == "env"}
        return found

    def _is_of_project(self, path: str) -> bool:
        """Installed packages are too many to follow file by file; their versions stand for them."""
        installed = {"site-packages", "dist-packages", "__pycache__"}.intersection(path.split(os.sep))
        is_foreign = (path + os.sep).startswith(self._foreign) and not path.startswith(_IN_MEMORY)
        return not installed and not is_foreign

    def _hear(self, event: str, args: tuple[object, ...]) -> None:
        if event == "subprocess.Popen":
            command = args[1][0] if isinstance(args[1], (list, tuple)) and args[1] else args[0]
            if isinstance(command, (str, bytes, os.PathLike)):
                self._found.add(("program", os.fsdecode(command)))
        elif event in ("open", "os.listdir", "os.scandir") and isinstance(args[0], (str, bytes, os.PathLike)):
            path = os.path.abspath(os.fsdecode(args[0]))
            if event == "open" and isinstance(args[2], int) and args[2] & (os.O_WRONLY | os.O_RDWR):
                self._written.add(path)
                if self._is_of_project(path):
                    self._found.add(("write", path))
            elif self._is_of_project(path):
                self._found.add(("file" if event == "open" else "folder", path))

    def _watch_variables(self) -> None:
        reads, base = self, type(os.environ)

        def get(environ: object, name: str) -> object:
            # The search path is read to start a program, and that program is recorded itself.
            if isinstance(name, str) and name != "PATH":
                reads._found.add(("env", name))
            return getattr(base, "__getitem__")(environ, name)

        def names(environ: object) -> object:
            reads._found.add(("env", ""))
            return getattr(base, "__iter__")(environ)

        os.environ.__class__ = type("Environ", (base,), {"__getitem__": get, "__iter__": names})

    def _compile_afresh(self) -> None:
        """Bytecode is trusted by its source's size and whole second, which two quick edits can share."""
        cached = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> object:
            path = loader.get_filename(name)
            if self._is_of_project(path):
                return loader.source_to_code(loader.get_data(path), path)
            return cached(loader, name)

        setattr(SourceFileLoader, "get_code", get_code)

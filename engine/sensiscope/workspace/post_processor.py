"""The user's own program for a run's files. Only an option or the workspace's settings file can name it."""

import os
import shutil
import subprocess
import threading
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sensiscope.errors import SensiscopeError
from sensiscope.system import APART, command_line, program_among, words_of

SETTINGS_FILE, _KEY = "settings.toml", "post_processor"
_EACH_FOLDER = "{folder}"
MOST_FOLDERS = 20


@dataclass(frozen=True)
class PostProcessor:
    words: tuple[str, ...]

    @classmethod
    def stated(cls, option: str | None, home: Path) -> Self | None:
        try:
            path = home / SETTINGS_FILE
            given = option or (tomllib.loads(path.read_text("utf-8-sig")).get(_KEY) if path.is_file() else None)
            words = words_of(given) if isinstance(given, str) else list(map(str, given or ()))
        except (OSError, ValueError, TypeError) as error:
            source = "--post-processor" if option else str(path)
            raise SensiscopeError(f'{source} cannot be read ({error}). Write it like: {_KEY} = "paraview"') from error
        if not words:
            return None
        named = os.path.expanduser(words[0])  # noqa: PTH111
        if not (program := shutil.which(named) or program_among([Path()], named)):
            raise SensiscopeError(f"The post-processor {words[0]} is no program on this machine. Give its full path.")
        return cls((str(Path(program).absolute()), *words[1:]))

    @property
    def name(self) -> str:
        return Path(self.words[0]).name

    def start(self, folders: Sequence[Path]) -> None:
        """Once for all folders. They are absolute, so none can be taken for an option."""
        if len(folders) > MOST_FOLDERS:
            raise SensiscopeError(
                f"Select at most {MOST_FOLDERS} runs to open at once, or download the list of folders."
            )
        words = self.words if any(_EACH_FOLDER in word for word in self.words) else (*self.words, _EACH_FOLDER)
        arguments = [
            word.replace(_EACH_FOLDER, str(folder))
            for word in words
            for folder in (folders if _EACH_FOLDER in word else folders[:1])
        ]
        try:
            process = subprocess.Popen(command_line(arguments, Path()), stdin=subprocess.DEVNULL, **APART)
        except OSError as error:
            raise SensiscopeError(f"{self.name} could not be started: {str(error.strerror).lower()}.") from error
        threading.Thread(target=process.wait, daemon=True).start()

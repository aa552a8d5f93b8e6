"""What a column is to a study. The readers of files need this, and nothing else of a study."""

from typing import Literal

Role = Literal["input", "response", "ignored"]

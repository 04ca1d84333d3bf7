"""Tell the user of a problem in one line."""

import re
import sys

from tqdm import tqdm

#: What a user's mistake or a bad file ends in. Anything else is a bug, and shows as one.
EXPECTED_ERRORS = (ValueError, OSError, MemoryError, ImportError)
_OPTION = re.compile(
    r"(?:(?<=with )|(?<=[Pp]ass )|(?<=Leave )|(?<=gain and )|(?<=: )|^)"
    r"(fs|leads|unit|decimal|encoding|overwrite|time_column|max_prd|max_error|heart_rate"
    r"|threshold|gain|zero|recording)(?![-\w/\\]|\.\w)(?::(?= ))?"
)


def report(problem: object) -> None:
    """Print a problem, with the library's arguments spelt as the command's options."""
    text = " ".join(str(problem).split()) or type(problem).__name__
    text = _OPTION.sub(lambda match: "--" + match[1].replace("_", "-"), text)
    # A file's own text may be quoted here, and must not drive the terminal.
    tqdm.write(
        "skecg: " + "".join(c if c.isprintable() else "?" for c in text), file=sys.stderr
    )

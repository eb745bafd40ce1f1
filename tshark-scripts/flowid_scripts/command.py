"""Arguments, errors and exit statuses."""
import argparse
import os
import re
import shutil
import signal
import sys
from pathlib import Path
from typing import Callable, NoReturn

NOTHING_MATCHED = 1
FAILED = 2
PARTIAL = 3

# Knowing these keeps a value such as the filter in `-Y dns` from being taken for a file.
TSHARK_LETTERS_WITH_VALUE = "aAbBcCdeEfFGHijJKMNoOrRsStTuUwWXyYz"
TSHARK_WORDS_WITH_VALUE = {
    "--enable-protocol", "--disable-protocol", "--only-protocols", "--enable-heuristic", "--disable-heuristic",
    "--export-objects", "--export-tls-session-keys", "--display-filter", "--read-filter", "--hexdump",
    "--capture-comment", "--temp-dir", "--log-level", "--log-file", "--log-fatal", "--log-fatal-domains",
    "--log-domain", "--log-domains", "--log-debug", "--log-noisy", "--read-file", "--elastic-mapping-filter",
    "--snapshot-length", "--buffer-size", "--linktype", "--time-stamp-type", "--autostop", "--ring-buffer",
    "--compress", "--compress-type", "--update-interval", "--interface",
}
# Flags, then a letter that takes a value, then what there is of the value.
SHORT_OPTION = re.compile(f"-([^-{TSHARK_LETTERS_WITH_VALUE}]*)([{TSHARK_LETTERS_WITH_VALUE}])(.*)", re.DOTALL)


class Failure(Exception):
    """Ends the script with a message."""


def say(text: str) -> None:
    shown = "".join(letter if letter.isprintable() else "?" for letter in text)
    print(f"{Path(sys.argv[0]).name}: {shown}", file=sys.stderr)


def takes_next_word(word: str) -> bool:
    """Of an option for tshark. A wrong guess would let a -w pass for a value, so an abbreviation is refused."""
    if short := SHORT_OPTION.fullmatch(word):
        return not short[3]
    meant = sorted(full for full in TSHARK_WORDS_WITH_VALUE if word.startswith("--") and full.startswith(word))
    if meant and word not in meant:
        raise Failure(f"write {word} in full: {' or '.join(meant)}")
    return bool(meant)


class Parser(argparse.ArgumentParser):
    """Keeps the options that it does not know for tshark. A docstring's first paragraph describes it."""

    def __init__(self, documentation: str) -> None:
        description, _, notes = documentation.partition("\n\n")
        super().__init__(description=description, epilog=notes, allow_abbrev=False,
                         formatter_class=argparse.RawDescriptionHelpFormatter)
        self.add_argument("--force", action="store_true", help="overwrite an output file if it exists")

    def parse(self) -> tuple[argparse.Namespace, list[str]]:
        ours: list[str] = []
        plain: list[str] = []
        for_tshark: list[str] = []
        words = iter(sys.argv[1:])
        after_dashes = False
        for word in words:
            action = None if after_dashes else self._option_string_actions.get(word.partition("=")[0])
            short = SHORT_OPTION.fullmatch(word)
            is_hash = len(word) > 2 and word[1:].isdigit()
            if word == "--":
                after_dashes = True
            elif word == "-" or not word.startswith("-") or is_hash or (after_dashes and os.path.lexists(word)):
                plain.append(word)
            elif action:
                value = next(words, None) if action.nargs != 0 and "=" not in word else None
                ours.append(word if value is None else f"{action.option_strings[-1]}={value}")
            elif short and not after_dashes and (action := self._option_string_actions.get("-" + short[2])):
                for_tshark += ["-" + short[1]] if short[1] else []
                value = short[3] or next(words, None)
                ours.append("-" + short[2] if value is None else f"{action.option_strings[-1]}={value}")
            else:
                for_tshark.append(word)
                if takes_next_word(word):
                    for_tshark.append(next(words, ""))
        return self.parse_args([*ours, "--", *plain] if plain else ours), for_tshark


def seed(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= 0xFFFF):
        raise argparse.ArgumentTypeError("a seed is a number from 0 to 65535")
    return int(text)


def program(name: str, package: str) -> str:
    """Finds a program beside this script, or else on PATH."""
    found = shutil.which(name, path=os.path.dirname(os.path.abspath(sys.argv[0]))) or shutil.which(name)
    if not found:
        raise Failure(f"{name} was not found; it comes with {package}")
    return found


def input_path(name: str) -> str:
    """A name that no program takes for an option."""
    if name != "-" and not os.path.exists(name):
        raise Failure(f"{name}: no such file")
    return name if name == "-" else os.path.join(os.getcwd(), name)


def run(main: Callable[[], int]) -> NoReturn:
    # As an exception, SIGTERM lets temporary files be removed.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except (Failure, OSError) as failure:
        say(str(failure))
        status = FAILED
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    sys.exit(status)

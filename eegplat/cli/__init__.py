"""The command line: one module a command, for parsing and printing only.

Each module has `declare(parser)` and `execute(arguments)`, and imports its work inside `execute`, so that
help appears at once.
"""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from eegplat.cli import completion
from eegplat.errors import UserError, redacted, unknown
from eegplat.messages.problems import explained
from eegplat.parallel import at_command_line
from eegplat.tracking.invocation import typed

COMMANDS = {
    "run": "run one experiment or, with -m, a sweep",
    "inspect": "show what a data set holds and what is wrong with it",
    "features": "write the feature table",
    "compare": "rank runs and test their differences",
    "report": "write an HTML report of a run or a study",
    "predict": "apply a run's model to new recordings",
    "export": "write a run's model into a folder that needs no store",
    "rerun": "repeat a tracked run",
    "restore": "bring back a study or a run that was deleted in MLflow",
    "ui": "serve MLflow's interface on this machine",
    "plugins": "list, scaffold and check plugins",
    "cache": "show or clear the feature cache",
}


def main(argv: Sequence[str] | None = None) -> int:
    """0 for success, 1 for failed work, 2 for a user's mistake; 130 and 143 for Ctrl-C and SIGTERM."""
    words = list(sys.argv[1:] if argv is None else argv)
    # eegplat computes on one thread a process, so idle pools would only cost start-up time.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may hold letters that the console's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with typed(words), at_command_line():
            return _dispatch(words)
    except UserError as error:
        return _stop(f"Error: {explained(error, words)}", 2)
    except KeyboardInterrupt as interrupt:
        return _stop(
            "Stopped. The same command carries on from here.",
            130 if type(interrupt) is KeyboardInterrupt else 143,
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return _stop(
                f"Error: {error}. Make room (see `eegplat cache`); the same command then carries on.", 1
            )
        return _stop(f"Error: {error}", 1 if isinstance(error, ChildProcessError) else 2)


def _dispatch(words: list[str]) -> int:
    if set(completion.FLAGS) & set(words):
        return completion.shell_completion(words, COMMANDS)
    if not words or words[0].startswith("-"):
        parser = argparse.ArgumentParser(
            "eegplat",
            usage="eegplat COMMAND [ARGUMENT...]",
            description="Classify psychiatric disorders from EEG, with scores that hold for new people.\n\n"
            "commands:\n" + "\n".join(f"  {name:<10}{summary}" for name, summary in COMMANDS.items()),
            epilog="`eegplat run` tries a simulated cohort. `eegplat run --help` lists every option.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"eegplat {metadata.version('eegplat')}")
        parser.parse_args(words or ["--help"])
    if words[0] not in COMMANDS:
        raise unknown("command", words[0], COMMANDS)
    command = import_module(f"eegplat.cli.{words[0]}")
    parser = argparse.ArgumentParser(
        f"eegplat {words[0]}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    parser.add_argument("-h", "--help", action="store_true", help="show this help")
    command.declare(parser)
    if {"-h", "--help"} & set(words):
        print(parser.format_help() + (command.more_help(words[1:]) if hasattr(command, "more_help") else ""))
        return 0
    return command.execute(parser.parse_intermixed_args(words[1:]))


def _stop(message: str, status: int) -> int:
    print(redacted(message), file=sys.stderr)
    return status

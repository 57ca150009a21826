"""Serve MLflow's interface on 127.0.0.1, until Ctrl-C."""

import argparse
import sys
from contextlib import suppress

from eegplat.cli.arguments import add_store


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: 5000, or the next that is free")
    add_store(parser)


def execute(arguments: argparse.Namespace) -> int:
    import eegplat
    from eegplat.tracking.recorder import interruptible

    with (
        interruptible(),
        eegplat.ui(store=arguments.store, port=arguments.port) as interface,
        suppress(KeyboardInterrupt),
    ):
        for study, link in interface.links.items():
            print(f"{study}: {link}", flush=True)
        if interface.comparison:
            print(f"All studies: {interface.comparison}", flush=True)
        if interface.process:
            print("Ctrl-C stops the interface.", file=sys.stderr)
            return interface.process.wait()
    return 0

"""Show the size of the feature cache, or clear it. Runs and models stay as they are."""

import argparse

from eegplat.cli.arguments import add_store


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["size", "clear"], default="size")
    add_store(parser)


def execute(arguments: argparse.Namespace) -> int:
    from eegplat.extraction.cache import Cache
    from eegplat.tracking.store import Store

    cache = Cache(Store(arguments.store).cache)
    entries, size = cache.size()
    if arguments.action == "clear":
        cache.clear()
    print(
        f"{'Cleared ' * (arguments.action == 'clear')}{entries} entries, {size / 1e6:.1f} MB, "
        f"in {cache.folder}"
    )
    return 0

"""Printing a Markdown table for the docs, a row at a time. It loads no library that starts threads."""


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")

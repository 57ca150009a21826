"""Writing an output file whole, or not at all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eegplat.cohorts.cohort import Cohort
from eegplat.errors import UserError
from eegplat.messages.problems import Problem
from eegplat.registry.options import absolute, options_of


def check_output(output: str | Path, suffixes: Sequence[str]) -> Path:
    """Refuse before the work a file that could not be written after it."""
    file = absolute(output)
    if file.suffix.lower() not in suffixes or file.is_dir():
        raise UserError(f"The output must be a {' or '.join(suffixes)} file: got '{output}'.")
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def refuse_overwriting(output: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the command's inputs, also by a link or in another spelling."""
    if output is None or not output.exists():
        return
    for file in inputs:
        if Path(file).exists() and output.samefile(file):
            text = f"The output {output} is also an input, and would be lost. Choose another name."
            raise UserError(Problem(text, code="output_is_input", fields={"file": output.name}))


def inputs_of(plugins: Iterable[object], cohorts: Iterable[Cohort] = ()) -> Iterator[Path]:
    """List the paths among the plugins' options, and the files of the cohorts' recordings."""
    for plugin in plugins:
        for value in (getattr(plugin, name) for name in options_of(type(plugin))):  # type: ignore[arg-type]
            yield from (
                absolute(one)
                for one in (value if isinstance(value, tuple) else [value])
                if isinstance(one, Path)
            )
    for cohort in cohorts:
        yield from {file for entry in cohort.entries for file in entry.files}


@contextmanager
def written_whole(file: Path) -> Iterator[Path]:
    """A draft to write, which replaces the file only if nothing goes wrong."""
    draft = file.with_name(f".{file.name}.draft")
    try:
        yield draft
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)

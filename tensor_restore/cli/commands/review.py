"""`tensor-restore review`."""

from pathlib import Path

import click

from tensor_restore.cli import options as shared
from tensor_restore.cli.messages import say
from tensor_restore.cli.running import progress_bars
from tensor_restore.cli.values import PATH
from tensor_restore.jobs import late


@click.command()
@click.argument("target", metavar="RESULT_OR_FOLDER", type=PATH)
@click.option(
    "-o", "--output", type=PATH, default="review.html", show_default=True, help="The page."
)
@shared.flag("--overwrite", "Replace a file that is not an earlier review.")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors.")
def review(target: Path, output: Path, overwrite: bool, quiet: bool) -> None:
    """Write a web page that shows what `restore` did: before and after, and what to try next.

    It opens from disk, with no server. Its pictures go in a folder beside it.

    \b
    Example:
      tensor-restore review restored/ -o review.html
    """
    shared.ending_in(output, ("html", "htm"), "a page's")
    done = late.build.write_review(target, output, overwrite, progress_bars({"quiet": quiet}))
    if not quiet:
        left = f"{done['left']} left as they were"
        counts = f"{done['restored']} restored, {left}, {done['failed']} failed"
        rarer = {"not done": done["undone"], "passed over": done["passed"]}
        say(counts + "".join(f", {count} {words}" for words, count in rarer.items() if count))
        say(f"open {done['output']} in a browser; its pictures are in {done['pictures']}")

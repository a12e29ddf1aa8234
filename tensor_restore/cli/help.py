"""`--help` with the options in groups, each for one of the user's questions."""

import click

# The everyday ones come first. An option that is not named here joins the last group.
_GROUPS = {
    "The blur": "find force sigma radius psf psf_as_is save_psf light region mask no_record",
    "The look": "strength refine effort no_learned no_fuse noise_level seed",
    "The output": "output overwrite quality bit_depth crf preset lossless fps keep_dates plot",
    "The input": "merge frames interlace axes reference",
    "Stacks and skies": "noise gain offset non_negative voxel channel_psf channel_mix",
    "Many files": "recursive jobs format scheduler memory",
    "The paper's solvers": (
        "method boundary penalty param eta restart max_restarts max_iterations tol engine"
    ),
    "Messages": "report json quiet help",
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (one for one in self.get_params(ctx) if isinstance(one, click.Option))
        rows = {one.name: row for one in options if (row := one.get_help_record(ctx))}
        groups = {
            title: [rows.pop(name) for name in names.split() if name in rows]
            for title, names in _GROUPS.items()
        }
        groups["Messages"] += rows.values()
        for title, members in groups.items():
            if members:
                with formatter.section(title):
                    formatter.write_dl(members)

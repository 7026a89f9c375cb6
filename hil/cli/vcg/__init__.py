"""The vcg commands."""

import typer

from hil.cli.grouping import with_groups
from hil.cli.vcg import synth

vcg_app = typer.Typer(help="The vectorcardiogram of a 12-lead ECG.")
vcg_app.command("synth")(with_groups(synth.synth))

"""The vcg commands."""

import typer

from hil.cli.common.grouping import with_groups
from hil.cli.vcg import fit, measure, synth

vcg_app = typer.Typer(help="The vectorcardiogram of a 12-lead ECG.")
for command in (synth.synth, measure.measure, fit.fit):
    vcg_app.command()(with_groups(command))

"""The command line. A command parses, calls the library and prints. It imports only when it runs."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any

import typer

from fixedpoint.errors import CardiorigError
from hil.cli import beats, compare, decode, ensemble, files, info
from hil.cli.bench import boards, capture, cycles, demo, emulate, export, firmware, profile, vectors, verify
from hil.cli.common.grouping import with_groups
from hil.cli.vcg import vcg_app
from host.output import plain

_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
firmware_app = typer.Typer(help="Cross-build the firmware, and flash it.")

for command in (
    demo.demo,
    files.synth,
    info.info,
    files.encode,
    decode.decode,
    compare.compare,
    beats.beats,
    ensemble.ensemble,
    verify.verify,
    vectors.vectors,
    cycles.cycles,
    emulate.emulate,
    boards.ports,
    capture.capture,
    profile.profile,
):
    app.command()(with_groups(command))
app.add_typer(vcg_app, name="vcg")
firmware_app.command("export")(with_groups(export.export))
app.add_typer(firmware_app, name="firmware")
firmware_app.command("flash")(with_groups(boards.flash_firmware))
firmware_app.command("build")(with_groups(firmware.build_firmware))


def _print_version(asked: bool) -> None:
    if asked:
        from hil.installation import own_version

        print(f"cardiorig {own_version()}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A firmware simulator and bit-exact fixed-point reference for ECG and PPG recorders.

    Exit status: 0 success, 1 mismatch or budget exceeded, 2 bad usage or input, 3 device or link failure, 4
    finished but some data was lost, 130 interrupted.
    """


@cache
def _parser() -> Callable[..., Any]:
    """Calling `app` would build the options of every command again each time."""
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a channel's name may not fit the code page
    _spare_address_space()
    try:
        return int(_parser()(arguments or ["--help"], prog_name="cardiorig", standalone_mode=False) or 0)
    except CardiorigError as error:
        return _fail(str(error), error.exit_status)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except typer.TyperException as error:
        return _fail(f"{error.format_message().rstrip('.')}; see --help", 2)
    except MemoryError:
        return _fail("out of memory; allow more, or lower --segment, --upsample or the number of channels", 2)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python must not try to flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except (OSError, UnicodeError) as error:
        # Such as a name that is too long or not valid text, or a full disk under standard output.
        return _fail(str(error), 2)


def _spare_address_space() -> None:
    """OpenBLAS reserves memory for each core as it loads, which alone can pass `ulimit -v`."""
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _fail(message: str, status: int) -> int:
    # Typer lays some of its messages out with line breaks and tabs.
    print(f"error: {plain(' '.join(message.split()))}", file=sys.stderr)
    return status

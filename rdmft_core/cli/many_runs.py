"""What `sweep`, `tune` and `assess` share: their molecules, their workers and their outputs."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ..diagnostics.cost import COSTS
from ..errors import InputError
from ..execution.executors import PATIENCE, DaskExecutor, Executor, LocalExecutor
from ..storage.data_folder import data_folder
from ..system.hamiltonian import System
from ..system.identity import formula
from ..system.presets import preset_name
from ..tuning.problems import PROBLEMS, problems
from . import arguments, outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common_arguments(parser)
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    parser.add_argument(
        "--target", type=float, default=1e-6, help="error to reach, in Eh (default: 1e-6)"
    )
    parser.add_argument(
        "--measure", choices=COSTS, help="the cost (default: iterations, or Fock builds in a race)"
    )


def add_common_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that have nothing to do with cost."""
    parser.add_argument("molecules", nargs="*", help="presets or files")
    parser.add_argument("--problems", choices=PROBLEMS, help="a fixed set of molecules")
    arguments.add_system_arguments(parser)
    outputs.add_csv_argument(parser)
    outputs.add_figure_arguments(parser)
    add_executor_arguments(parser)
    parser.add_argument(
        "--folder",
        type=Path,
        default=data_folder() / "sweeps",
        help="where finished runs are kept, so that work resumes (default: in the data folder)",
    )
    parser.add_argument("--fresh", action="store_true", help="neither use nor keep earlier runs")


def add_executor_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--patience",
        type=float,
        default=PATIENCE,
        metavar="SECONDS",
        help=f"how long to wait while the cluster has no workers (default: {PATIENCE:g}; or inf)",
    )


def chosen_systems(options: argparse.Namespace) -> dict[str, System]:
    if not (options.molecules or options.problems):
        raise InputError("Name at least one molecule, or a set of them with --problems.")
    if options.problems and (options.charge is not None or options.multiplicity is not None):
        raise InputError("A set of problems has its own charges and multiplicities.")
    fixed = problems(options.problems, options.basis) if options.problems else {}
    return fixed | named_systems(options.molecules, options)


def named_systems(
    given: Sequence[str], options: argparse.Namespace, first: int = 1
) -> dict[str, System]:
    systems: dict[str, System] = {}
    for number, argument in enumerate(given, first):
        system = arguments.system_from(argument, options)
        is_file = isinstance(arguments.source_from(argument), Path)
        own = argument if is_file else f"{formula(system)} #{number}"
        systems[preset_name(argument) or own] = system
    return systems


@contextmanager
def executor(options: argparse.Namespace) -> Iterator[Executor | None]:
    """None leaves the number of local processes to the library."""
    if options.scheduler:
        with closing(DaskExecutor(options.scheduler, options.patience)) as cluster:
            yield cluster
    elif options.workers is not None:
        with closing(LocalExecutor(options.workers)) as local:
            yield local
    else:
        yield None


def check_outputs(options: argparse.Namespace) -> None:
    report = getattr(options, "report", None)
    outputs.check_outputs([outputs.csv_path(options), report, *options.output])
    outputs.check_figures(options.output, options.size)


def report_writer(options: argparse.Namespace, make: Callable[[], str]) -> outputs.Writers:
    return {options.report: outputs.text_writer(make)} if options.report else {}


def interrupted(options: argparse.Namespace) -> str:
    if options.fresh:
        return "Interrupted. Without --fresh, finished runs are kept and the work can be resumed."
    return "Interrupted. The same command goes on from the runs that are finished."

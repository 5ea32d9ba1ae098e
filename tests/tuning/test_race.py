import pytest

from rdmft_core import InputError, Settings, molecule, problems, sweep
from rdmft_core.cli import main
from rdmft_core.reports.tuning import ranking_rows, sweep_report
from rdmft_core.tuning.problems import PROBLEMS
from rdmft_core.tuning.race import USUAL_FIELD, entrants

from support import InThisProcess

LITHIUM_HYDRIDE = {"LiH": molecule("LiH", "sto-3g")}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_sets(name):
    assert {mol.basis for mol in problems(name, "sto-3g").values()} == {"sto-3g"}
    are_open = {bool(mol.spin) for mol in problems(name).values()}
    assert are_open == ({False, True} if name == "exact" else {name == "radicals"})
    assert len(problems(name)) >= 4


@pytest.mark.parametrize("functional", ["muller", "gnof"])
@pytest.mark.slow
def test_all_start_from_one_guess_and_are_ranked_by_builds(functional):
    variants = entrants(Settings(functional=functional, max_iterations=150))
    assert len(variants) == len(USUAL_FIELD) - (functional == "gnof")  # It has no memory.
    race = sweep(LITHIUM_HYDRIDE, variants, executor=InThisProcess())
    starts = [row.result.history[0].energy for row in race.rows]
    assert starts == pytest.approx([starts[0]] * len(starts), abs=1e-9)
    ranking = race.ranking().set_index("settings")
    finished = ranking[ranking["failures"] == 0]
    assert finished["fock_builds"].is_monotonic_increasing and (finished["seconds"] > 0).all()
    assert list(ranking.index[ranking["transforms"]]) == ["exact"]
    assert "Exact †" in [row[0] for row in ranking_rows(race, "fock_builds")]
    assert "transforms the integrals" in sweep_report(race)


def test_a_guess_that_is_named_is_everyones_and_a_recipe_keeps_only_its_method():
    variants = {"<b>": Settings(guess="random"), "other": Settings(hessian="exact")}
    race = sweep(LITHIUM_HYDRIDE, variants, executor=InThisProcess())
    assert {row.settings.guess for row in race.rows} == {"random"}
    assert (
        list(race.to_frame()["settings"]) == ["<b>", "other"]
        and "<b>" not in race._repr_html_()[60:].partition("</b>")[2]
    )
    tuned = entrants(Settings(), ["tuned"])["tuned"]
    assert (tuned.prefactor, tuned.guess) == ("steady", "auto")


def test_what_is_no_race_is_refused():
    with pytest.raises(InputError, match="not both"):
        sweep("H2", {"one": Settings()}, epsilon=[0.1])
    with pytest.raises(InputError):
        sweep("H2", {})
    assert main(["sweep", "H2", "--race", "newton"]) == main(["sweep", "--race"]) == 2


@pytest.mark.slow
def test_the_command_line(capsys):
    flags = ["--problems", "small", "--basis", "sto-3g", "--fresh", "--workers", "1"]
    assert main(["sweep", *flags, "--race", "paper", "conjugate-gradient"]) == 0
    ranking = capsys.readouterr().out.partition("Ranking, by fock builds")[2]
    assert "seconds" in ranking and "conjugate-gradient" in ranking

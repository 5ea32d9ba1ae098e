import pytest

from rdmft_core import InputError, Settings
from rdmft_core.cli import main
from rdmft_core.settings import OPTIONS
from rdmft_core.tuning.search_space import ladder, search_space


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"epsilon": -1}, "epsilon must be a number"),
        ({"epsilon": float("nan")}, "epsilon must be"),
        ({"alpha": 0}, "above 0 and at most 1"),
        ({"alpha": None}, "alpha must be"),
        ({"max_iterations": 2.5}, "whole number"),
        ({"coupling": "no"}, "true or false"),
        ({"hessian": "newton"}, "Choose from: matrix-free, exact"),
        ({"hesian": "exact"}, "Did you mean 'hessian'"),
    ],
)
def test_bad_values_are_named(values, words):
    with pytest.raises(InputError, match=words):
        Settings(**values)


def test_assignment_is_checked_too():
    settings = Settings()
    with pytest.raises(InputError, match="epsilon"):
        settings.epsilon = 0
    assert settings.epsilon == 1e-3


@pytest.mark.parametrize(
    "values",
    [
        {"coupling": False},
        {"procedure": "two-step"},
        {"parametrisation": "cances-pernal"},
        {"spectrum": "model"},
    ],
)
def test_what_needs_a_dense_mode_is_refused_without_one(values):
    with pytest.raises(InputError, match="not matrix-free"):
        Settings(**values).check()
    Settings(hessian="exact", **values).check()


def test_every_value_survives_being_text():
    settings = Settings(epsilon=None, coupling=False, alpha=0.55, max_iterations=12)
    again = Settings.from_text({name: str(value) for name, value in settings.to_dict().items()})
    assert again.to_dict() == settings.to_dict()


def test_every_setting_and_choice_explains_itself():
    for kind in OPTIONS.values():
        assert kind.doc and kind.label
        assert all(choice.summary for choice in getattr(kind, "registry", ()))


def test_every_list_of_choices_is_whole(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    explained = "".join(capsys.readouterr().out.split())
    for name, kind in OPTIONS.items():
        if names := [choice.name for choice in getattr(kind, "registry", ())]:
            assert kind.objects == Settings().param[name].objects == ladder(name) == names
            assert ",".join(names) in explained
    assert "cances-pernal" in ladder("parametrisation") and "in-core" in ladder("integrals")
    space = search_space(Settings(hessian="exact"), ["parametrisation"])
    assert space == {"parametrisation": ["ebi", "cances-pernal", "spectral", "cosine", "fermi"]}


def test_settings_print_and_compare_by_their_values():
    first, second = Settings(functional="gnof"), Settings(functional="gnof").frozen()
    assert str(first) == f"{second}" == "Settings(functional='gnof')"
    assert first == second != Settings()
    by_settings = {first: "kept"}
    first.hops = 3
    assert by_settings[first] == "kept" and first != second

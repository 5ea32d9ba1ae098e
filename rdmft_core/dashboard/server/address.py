"""A visitor's place on the page, as the query of its address."""

from collections.abc import Collection, Mapping

from ...course.experiment import experiment_named
from ...errors import InputError, quoted
from ..state.lab import Lab

# Those of the page itself. The rest are the form's.
OWN_NAMES = ("tab", "experiment", "help", "theme", "projector")
_OF_OTHERS = ("utm", "bokeh-", "_", "fbclid", "gclid", "comms")  # How their names begin.


def is_on(text: str | None) -> bool:
    return text is not None and text.lower() not in ("0", "false", "off", "no")


def query_of(lab: Lab) -> dict[str, str]:
    """An experiment's link is just its name, since it sets the form by itself."""
    lesson = lab.lesson
    query = lab.form.to_query()
    if lesson and query == lesson.query:
        query = {}
    if lesson:
        query = {"experiment": lesson.experiment.name} | query
    if lab.view != (lesson.view if lesson else "Convergence"):
        query["tab"] = lab.view.lower()
    if lab.help:
        query["help"] = lab.help
    return query | ({"projector": "1"} if lab.projector else {})


def follow(lab: Lab, query: Mapping[str, str], tabs: Collection[str]) -> None:
    """Go where `query` says. What is wrong in it is named, and the rest still applies."""
    complaints = []
    experiment = None
    try:
        if "experiment" in query:
            experiment = experiment_named(query["experiment"])
    except InputError as error:
        complaints.append(str(error))
    view = query.get("tab", "").capitalize()
    if view and view not in tabs:
        complaints.append(f"Unknown tab {quoted(query['tab'])}. Choose from: {', '.join(tabs)}.")

    before = lab.form.to_query(), lab.lesson
    if experiment is None:
        lab.lesson = None
    elif lab.lesson is None or lab.lesson.experiment.name != experiment.name:
        lab.experiments.return_to(experiment)
    values = {k: v for k, v in query.items() if k not in OWN_NAMES and not k.startswith(_OF_OTHERS)}
    lab.form.from_query(values or (lab.lesson.query if lab.lesson else {}), complaints, OWN_NAMES)
    if (lab.form.to_query(), lab.lesson) != before and not lab.lesson:
        lab.convergence.pick_like_form()
    lab.help = query.get("help", "")
    lab.view = view if view in tabs else lab.lesson.view if lab.lesson else "Convergence"

"""Two visitors take random actions on one server. Nothing is lost, crossed, untrue or stuck."""

import tempfile
import time
from dataclasses import replace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from rdmft_core import InputError
from rdmft_core.course.experiment import BY_NAME
from rdmft_core.dashboard.server import address
from rdmft_core.dashboard.server.archive import Archive
from rdmft_core.dashboard.server.host import Host
from rdmft_core.dashboard.server.restore import SessionRestore
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.dashboard.views.navigation import VIEWS
from rdmft_core.execution.limits import Limits
from rdmft_core.settings.labels import as_shown
from rdmft_core.system.identity import state_name

HESSIANS = ("cheap-bfgs", "exact", "matrix-free")
WHO, WHICH = st.sampled_from(["one", "two"]), st.integers(0, 20)


def small(experiment):
    cases = {k: replace(v, molecule="H2", basis="sto-3g") for k, v in experiment.cases.items()}
    return replace(experiment, cases=dict(list(cases.items())[:2]))


EXPERIMENTS = tuple(small(BY_NAME[name]) for name in ("damping", "parametrisations"))


class Visitor:
    """One browser tab with its history, and what its user knows that they have made."""

    def __init__(self, name, host, restore):
        self.name, self.host, self.restore = name, host, restore
        self.made, self.deleted = {}, []
        self.history, self.place = [{"molecule": "H2", "basis": "6-31g", "spectrum": "off"}], 0
        self.lab, self.ticket = self.page()

    def page(self):
        lab = Lab(self.host, self.name)
        address.follow(lab, self.history[self.place], VIEWS)
        return lab, self.restore.register(lab)

    def settle(self):
        """Until all work has ended or is paused. Then note the address, as the page does."""
        lab, deadline = self.lab, time.monotonic() + 30
        while lab.working:
            assert time.monotonic() < deadline, "stuck"
            active = lab.convergence.active
            if active:
                self.made[active.key] = active
            lab.poll()
            if self.is_paused():
                lab.poll()
                break
            time.sleep(0.001)
        query = address.query_of(lab)
        if query != self.history[self.place]:
            self.history[self.place + 1 :] = [query]
            self.place += 1

    def is_paused(self):
        run = self.lab.convergence.active
        if run is None or run.job.task.cancel.is_set():
            return False
        return run.job.task.resting and run.steering.paused

    def one_of(self, runs, number):
        return runs[number % len(runs)] if runs else None


class Visits(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.patch = tempfile.TemporaryDirectory(), pytest.MonkeyPatch()
        self.patch.setenv("RDMFT_DATA_DIR", self.folder.name)
        for experiment in EXPERIMENTS:
            self.patch.setitem(BY_NAME, experiment.name, experiment)
        host, restore = Host(Limits()), SessionRestore()
        self.visitors = {name: Visitor(name, host, restore) for name in ("one", "two")}

    def teardown(self):
        for visitor in self.visitors.values():
            visitor.lab.stop()
            visitor.settle()
        self.patch.undo()
        self.folder.cleanup()

    @rule(
        who=WHO,
        name=st.sampled_from(["H2", "LiH"]),
        hessian=st.sampled_from(HESSIANS),
        paused=st.booleans(),
    )
    def run(self, who, name, hessian, paused):
        lab = self.visitors[who].lab
        lab.form.change(molecule=name, basis="sto-3g", hessian=hessian, spectrum="off")
        lab.convergence.run(paused=paused)

    @rule(who=WHO)
    def pause_or_resume(self, who):
        self.visitors[who].lab.convergence.pause_or_resume()

    @rule(who=WHO)
    def stop(self, who):
        self.visitors[who].lab.stop()

    @rule(who=WHO, hessian=st.sampled_from(HESSIANS))
    def branch(self, who, hessian):
        lab = self.visitors[who].lab
        lab.form.change(hessian=hessian)
        if run := lab.convergence.examined:
            try:
                lab.convergence.branch(run, 0)
            except InputError as refusal:
                assert "first" in str(refusal) or "can branch after" in str(refusal)

    @rule(who=WHO, number=WHICH, picks=st.booleans())
    def hide_or_pick(self, who, number, picks):
        visitor = self.visitors[who]
        tab = visitor.lab.convergence
        if run := visitor.one_of(tab.runs, number):
            (tab.pick if picks else tab.hide_or_show)(run)
            assert not picks or (tab.chosen is run and (tab.examined is run or not run.result))

    @rule(who=WHO, text=st.sampled_from(["", "h2", "li", "none"]))
    def filter(self, who, text):
        self.visitors[who].lab.saved.filter({"Molecule": text})

    @rule(who=WHO, number=WHICH, all_rows=st.booleans(), then=st.integers(0, 2))
    def tick_and_delete(self, who, number, all_rows, then):
        """`then` is the number of clicks on Delete."""
        visitor = self.visitors[who]
        saved = visitor.lab.saved
        keys = list(saved.entries)
        saved.tick(keys if all_rows else [*saved.ticked, visitor.one_of(keys, number)])
        for _ in range(then):
            ticked = saved.ticked
            assert set(ticked) <= set(saved.on_show)
            saved.delete(ticked)
            saved.reload()
            visitor.deleted += [ticked] if ticked else []

    @rule(who=WHO)
    def undo(self, who):
        visitor = self.visitors[who]
        visitor.lab.saved.undo()
        del visitor.deleted[-1:]

    @rule(who=WHO)
    def continue_ticked(self, who):
        saved = self.visitors[who].lab.saved
        if saved.ticked:
            saved.continue_from(saved.ticked[0])

    @rule(who=WHO)
    def reload(self, who):
        visitor, stranger = self.visitors[who], self.visitors["two" if who == "one" else "one"]
        before = visitor.lab.convergence
        runs, own, picked = before.runs, before.own, before.picked
        assert not visitor.restore.claim(visitor.ticket, stranger.lab)
        lab, ticket = visitor.page()
        assert visitor.restore.claim(visitor.ticket, lab)
        address.follow(lab, visitor.history[visitor.place], VIEWS)
        visitor.lab.stop()
        visitor.lab, visitor.ticket = lab, ticket
        assert (lab.convergence.runs, lab.convergence.own) == (runs, own)
        assert lab.convergence.picked is picked

    @rule(who=WHO, step=st.sampled_from([-1, -1, 1]))
    def back_or_forward(self, who, step):
        visitor = self.visitors[who]
        tab = visitor.lab.convergence
        own, active = list(tab.own), tab.active
        visitor.place = min(max(visitor.place + step, 0), len(visitor.history) - 1)
        address.follow(visitor.lab, visitor.history[visitor.place], VIEWS)
        assert address.query_of(visitor.lab) == visitor.history[visitor.place]
        assert tab.own == own and (visitor.lab.lesson or tab.runs == own)
        assert tab.active is active and not (active and active.job.task.cancel.is_set())

    @rule(who=WHO, experiment=st.sampled_from(EXPERIMENTS), answers=st.booleans())
    def open_experiment(self, who, experiment, answers):
        lab = self.visitors[who].lab
        own = list(lab.convergence.own)
        lab.experiments.open(experiment)
        if answers:
            lab.experiments.predict(0)
        assert lab.convergence.own == own

    @rule(who=WHO)
    def sign_out_and_in(self, who):
        visitor = self.visitors[who]
        old = visitor.lab
        keys = list(old.archive.entries())
        Archive(who).sign_out()
        old.saved.delete(keys)
        assert old.archive.is_closed and not old.archive.entries()
        old.stop()
        visitor.settle()
        visitor.lab, visitor.ticket = visitor.page()

    @invariant()
    def all_is_well(self):
        for visitor in self.visitors.values():
            visitor.settle()
            visitor.lab.saved.reload()
            self.no_run_is_lost_or_crossed(visitor)
            self.labels_are_true(visitor.lab)
            self.no_button_is_stuck(visitor)

    def no_run_is_lost_or_crossed(self, visitor):
        lab = visitor.lab
        listed, trashed = set(lab.archive.entries()), set(lab.archive.entries(trashed=True))
        ended = {key for key, run in visitor.made.items() if run.result}
        assert ended <= listed | trashed <= set(visitor.made) and not listed & trashed
        assert trashed == {key for keys in visitor.deleted for key in keys}
        assert {run.key for run in lab.convergence.runs} <= set(visitor.made)
        assert set(lab.saved.ticked) <= set(lab.saved.on_show)

    def labels_are_true(self, lab):
        tab, table = lab.convergence, lab.saved.table()
        labels = tab.labels()
        assert len(set(labels.values())) == len({run.colour for run in tab.runs}) == len(tab.runs)
        for run, label in labels.items():
            assert tab.title(run).startswith(state_name(run.request.system))
            used = {run.settings_at(it.index).hessian for it in run.history}
            named = {name for name in HESSIANS if as_shown("hessian", name) in label}
            assert run.label or not run.history or named <= used
            assert ("→" in label) == (len(used) > 1)
            if run.result and run.key in table.index:
                assert table["Status"][run.key] == str(run.result.status) == run.state[0].lower()
                assert table["Energy"][run.key] == run.result.energy
        assert tab.examined is None or tab.examined in tab.visible
        assert tab.diagnosed is None or tab.diagnosed in tab.visible

    def no_button_is_stuck(self, visitor):
        """Run waits for `busy`, Stop for `working`, and an experiment's answers for its runs."""
        lab = visitor.lab
        is_paused = visitor.is_paused()
        assert lab.convergence.busy == lab.working == is_paused
        assert is_paused or not (lab.lesson and lab.lesson.is_running)


TestVisits = Visits.TestCase
TestVisits.settings = settings(max_examples=8, stateful_step_count=40)

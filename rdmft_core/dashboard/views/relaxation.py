"""A relaxation in the Molecule view: energy and force by step, then the structure and spectrum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as ui
from pyscf.data import nist

from ...geometry.relaxation import xyz_text
from ...geometry.tables import structure_table
from ...plots.scans import force_plot, relaxation_plot
from ...plots.scene import Mesh, mode_scene, molecule_scene
from ...plots.spectra import infrared_plot, mode_near
from ...system.identity import basis_label
from ..state.form import CUSTOM
from ..state.molecule import RelaxationWork
from . import layout, markup
from .base import View, job_note
from .controls import FIELD, offer
from .files import download_button

BUTTON: dict[str, Any] = {"margin": (9, 4, 2, 10)}
_AT_REST = -1


class RelaxationPanels:
    """Parts for the view to lay out: `plots`, `buttons` and `modes`."""

    def __init__(self, view: View, on_use: Callable[[], None]) -> None:
        self._lab = view.lab
        self._refresh = view.refresh
        self._on_use = on_use
        self._energy, self._force = (
            view.plot(partial(draw, **view.fill), None, height=200)
            for draw in (relaxation_plot, force_plot)
        )
        self._spectrum = view.plot(
            lambda data: infrared_plot(*data, on_tap=self._tapped, **view.fill), (None, None), 1.15
        )
        self.plots = layout.column(
            layout.side_by_side(self._energy, self._force), self._spectrum, share=1.4
        )
        self.modes = ui.Select(label="Mode", **FIELD)
        self.modes.param.watch(lambda event: self._pick(event.new), "value")
        self._use = ui.Button(
            label="Use this geometry", variant="outlined", on_click=self._adopt, **BUTTON
        )
        download = download_button(
            "Trajectory",
            "trajectory.xyz",
            lambda: self._work.relaxation.to_xyz,
            variant="text",
            **BUTTON,
        )
        self.buttons = [self._use, download]
        self._is_showing = False

    @property
    def _work(self) -> RelaxationWork:
        assert self._lab.molecule.work
        return self._lab.molecule.work

    def _adopt(self, event: object) -> None:
        mol = self._work.relaxation.molecule
        unstated = dict.fromkeys(("charge", "multiplicity", "unit"))
        self._lab.form.change(molecule=CUSTOM, geometry=xyz_text(mol), basis=mol.basis, **unstated)
        self._on_use()

    def _tapped(self, x: float, y: float) -> None:
        if found := self._work.vibrations:
            self._pick(mode_near(found, x, y, self._work.mode))

    def _pick(self, index: int) -> None:
        if not self._is_showing:
            self._work.mode = None if index == _AT_REST else index
            self._refresh()

    def show(self, is_open: bool) -> None:
        work = self._lab.molecule.work if is_open else None
        self.plots.visible = is_open
        self.modes.visible = bool(work and work.vibrations)
        for button in self.buttons:
            button.visible = bool(work and work.relaxation.steps)
        if work is None:
            return
        so_far, found = work.relaxation, work.vibrations
        waiting = "" if so_far.steps else "No forces yet."
        for plot, heading in ((self._energy, "Energy"), (self._force, "Largest force")):
            plot.describe(heading, empty=waiting)
            plot.send(so_far, so_far)
        why = (
            "It follows once the forces vanish." if not so_far.converged else "It was not finished."
        )
        if so_far.converged and work.is_running:
            why = "Finding the vibrations…"
        hint = "Harmonic. Click a peak to see its mode." if found else ""
        self._spectrum.describe("Infrared spectrum", hint, "" if found else why)
        self._spectrum.send((found, work.mode), (found, work.mode))
        if found:
            names = {"At rest": _AT_REST} | {
                f"{index + 1} · {found.wavenumbers[index]:.0f} cm⁻¹ · {intensity:.1f} km/mol": index
                for index, intensity in enumerate(found.intensities)
            }
            self._is_showing = True
            try:
                offer(self.modes, names, _AT_REST)
                self.modes.value = _AT_REST if work.mode is None else work.mode
            finally:
                self._is_showing = False

    def note(self) -> str:
        """Markup for how the work stands."""
        work = self._work
        so_far, found = work.relaxation, work.vibrations
        if found:
            words = (
                f"Converged. {found.verdict} Zero-point energy: {found.zero_point_energy:.4f} Eh."
            )
            note = markup.text(words, "muted" if found.is_minimum else "warning", "status")
        elif work.has_ended and not so_far.converged and not work.timed_out:
            note = markup.text(so_far.message, "failure" if so_far.failure else "warning", "alert")
        else:
            done = "The geometry has converged." if so_far.converged else ""
            note = job_note(work.job, done or "Working.", done)
        return note + markup.text(work.warning, "warning")

    def about(self) -> str:
        """Markup for the structure as it stands."""
        so_far = self._work.relaxation
        energy = f" · {so_far.steps[-1].energy:.6f} Eh" if so_far.steps else ""
        heading = markup.caption(self._work.title, basis_label(so_far.start) + energy)
        return heading + markup.scrolled(
            markup.table(structure_table(so_far.molecule)), "Structure"
        )

    def scene(self) -> tuple[object, Callable[[], list[Mesh]]]:
        """What tells this picture from another, and how to draw it."""
        work = self._work
        mol, steps = work.relaxation.molecule, work.relaxation.steps
        if work.vibrations and work.mode is not None:
            mode = work.vibrations.modes[work.mode]
            return (mol, work.mode), partial(mode_scene, mol, mode)
        back = steps[-2:][0].positions - steps[-1].positions if steps else 0 * mol.atom_coords()
        return (mol, None), partial(molecule_scene, mol, back * nist.BOHR)

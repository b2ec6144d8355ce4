"""What is known of one system's stability over ranges of its inputs, and of its ROMs'."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import chain, islice

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, dense
from numerics.common.progress import checkpoint, one_stage
from numerics.errors import UnstableSystemError
from numerics.evidence.measurement import Stability
from numerics.model.model import Model
from numerics.model.pencil import Pencil
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range, corner_count, corners
from numerics.reductors.stability.frozen import growth_rate, unstable_inside
from numerics.reductors.stability.lyapunov import MOST_CORNERS, has_common_lyapunov, is_dissipative
from numerics.reductors.stability.switching import destabilising_wave
from numerics.results.result import Analysis

_SYSTEM_CORNERS, _QUICK_CORNERS = 16, 64
_DISSIPATIVE_CORNERS = 256
_LARGEST_DENSE = 700
# Where the system is unstable too, a ROM is so at many points. Each costs a pole of the system.
_MOST_COMPARISONS = 8


class RangeStability:
    """Checks one system and its ROMs, and keeps what it has found of the system.

    `analyse` gives the slowest pole of a linear system, or raises UnstableSystemError.
    """

    def __init__(
        self, system: BilinearSystem, analyse: Callable[[BilinearSystem], Analysis]
    ) -> None:
        self._system, self._analyse, self._bilinear = system, analyse, system.bilinear_inputs
        self._pole = lru_cache(256)(self._computed_pole)
        self._loses_energy = lru_cache(1024)(self._computed_dissipation)
        self.instability = lru_cache(8)(self._instability)

    def slowest_pole(self, u: Array) -> complex:
        """Return the system's rightmost pole at a constant input, with rounding set to 0."""
        if any(self._bilinear):
            return self._pole(self._key(u))
        # `analyse` keeps a linear system's pole itself, and may correct it later.
        return self._computed_pole(self._key(u))

    def slowest_in(self, box: Range) -> tuple[complex, Array]:
        """Return the system's rightmost pole over the centre and the corners, and where it is."""
        points = [np.mean(box, axis=1), *corners(box, self._bilinear, _SYSTEM_CORNERS)]
        return max(((self.slowest_pole(u), u) for u in points), key=lambda found: found[0].real)

    def is_stable_at(self, u: Array) -> bool:
        """Return whether the system is stable at a constant input."""
        return self._loses_energy(self._key(u)) or self.slowest_pole(u).real < 0

    def is_proved(self, box: Range) -> bool:
        """Return whether the system is proved stable under any switching, by its energy."""
        if (count := corner_count(box, self._bilinear)) == 1:
            return self.is_stable_at(np.mean(box, axis=1))
        if count > _DISSIPATIVE_CORNERS:
            return False
        return all(self._loses_energy(self._key(u)) for u in corners(box, self._bilinear))

    def unstable_input(self, rom: Model, box: Range, *, quick: bool = False) -> tuple[float, ...]:
        """Return a constant input at which a dense ROM is unstable and the system is not, or ().

        A `quick` search tries only some of the corners.
        """
        if is_dissipative(rom, box):
            return ()
        unstable = self._unstable_corners(rom, box, _QUICK_CORNERS if quick else MOST_CORNERS)
        if not quick:
            count = self._samples(box, rom.n)
            inside = unstable_inside(partial(growth_rate, rom), box, self._bilinear, count)
            unstable = chain(unstable, islice(inside, _MOST_COMPARISONS))
        return next((tuple(u.tolist()) for u in unstable if self.is_stable_at(u)), ())

    def of_rom(self, parts: Sequence[Model], box: Range) -> Stability:
        """Return what is known of the stability of a ROM that consists of these dense models."""
        count = corner_count(box, self._bilinear)
        checked = len(corners(box, self._bilinear, MOST_CORNERS))
        # A dissipative part is stable under any switching, so only the others are checked.
        others = [rom for rom in parts if not is_dissipative(rom, box)]
        unstable = {
            tuple(u) for rom in others for u in self._unstable_corners(rom, box, MOST_CORNERS)
        }
        faults = sum(self.is_stable_at(np.array(u)) for u in unstable)
        is_proved = not unstable and (
            count == 1 or all(has_common_lyapunov(rom, box) for rom in others)
        )
        where = f"all {count} corners" if checked == count else f"{checked} of the {count} corners"
        if count == 1 and faults:
            text = "The ROM is not stable, but the system is."
        elif count == 1 and unstable:
            text = "The ROM is not stable, and nor is the system."
        elif count == 1:
            text = "The ROM is stable, and no input in the range changes its dynamics."
        elif unstable:
            text = (
                f"Of {where}, the ROM is not stable at {len(unstable)}, and the system is stable "
                f"at {faults or 'none'} of those. Its stability under switching is not proved."
            )
        elif not is_proved:
            text = f"The ROM is stable at {where}. Its stability under switching is not proved."
        else:
            text = (
                "The ROM is proved stable under any switching in the range, by one quadratic "
                "Lyapunov function."
            )
            text += (
                " So is the system, by its energy."
                if self.is_proved(box)
                else " That says nothing of the system's own stability."
            )
        return Stability(
            corners=count,
            corners_checked=count if is_proved else checked,
            unstable_corners=faults,
            switching_proved=is_proved,
            summary=text,
        )

    def _instability(self, box: Range) -> str:
        """Return how an input in the range makes the system unstable, or "" if none was found."""
        if self.is_proved(box):
            return ""
        pole, u = self.slowest_in(box)
        with one_stage("Checking the system's stability inside the range"):
            if pole.real < 0:
                inside = (v for v in self._unstable_inside(box) if self.slowest_pole(v).real >= 0)
                u = next(inside, u)
            if (pole := self.slowest_pole(u)).real >= 0:
                where = f"With u = {_text(u)} held constant, the" if any(self._bilinear) else "The"
                return (
                    f"{where} system is not stable: it has an eigenvalue with the real part "
                    f"{pole.real:.6g}."
                )
            points = corners(box, self._bilinear, 8)
            if self._dense and (wave := destabilising_wave(self._dense, points)):
                return (
                    f"With u switching between {_text(wave.first)} and {_text(wave.second)} at a "
                    f"period of {wave.period:.4g}, the system is not stable, though it is at both."
                )
        return ""

    def _unstable_inside(self, box: Range) -> Iterator[Array]:
        """Yield inputs between the corners at which the system seems to be unstable."""
        if self._dense:
            count = int(np.clip(2e9 / self._system.n**3, 12, self._samples(box, self._system.n)))
            return unstable_inside(partial(growth_rate, self._dense), box, self._bilinear, count)
        return unstable_inside(lambda u: self.slowest_pole(u).real, box, self._bilinear, 8)

    def _samples(self, box: Range, n: int) -> int:
        """Return how many points to try inside the box: more where the eigenvalues are cheap."""
        axes = min(corner_count(box, self._bilinear).bit_length() - 1, 8)
        return int(np.clip(2e5 / n**2, 16 + 16 * axes, min(96 * max(axes, 1) ** 2, 1500)))

    def _unstable_corners(self, rom: Model, box: Range, most: int) -> Iterator[Array]:
        return (u for u in corners(box, self._bilinear, most) if not growth_rate(rom, u) < 0)

    def _key(self, u: Array) -> tuple[float, ...]:
        return tuple(np.where(self._bilinear, u, 0.0).tolist())

    def _computed_pole(self, u: tuple[float, ...]) -> complex:
        system = self._system
        # The poles do not depend on B, but a system needs one.
        B = system.B if system.B is not None and system.B.any() else np.ones(system.n)
        frozen = BilinearSystem(A=system.model.A_at(u), E=system.E, B=B, X0=system.X0, C=system.C)
        try:
            with one_stage("Checking stability over the range"):
                return self._analyse(frozen).slowest_eigenvalue
        except UnstableSystemError as error:
            pole, noise = error.eigenvalue or 0j, 64 * EPS * float(state_rates(frozen).max())
            real = pole.real if pole.real > noise else 0.0
            return complex(real, pole.imag if abs(pole.imag) > noise else 0.0)

    def _computed_dissipation(self, u: tuple[float, ...]) -> bool:
        """Return whether the system loses energy, by a margin that a singular A does not reach."""
        checkpoint()
        margin = 64 * EPS * float(np.median(state_rates(self._system, np.array(u))))
        return self._pencil.is_dissipative(np.array(u), -margin)

    @cached_property
    def _pencil(self) -> Pencil:
        model = self._system.model
        sparse = replace(model, A=sp.csr_array(model.A), N=tuple(map(sp.csr_array, model.N)))
        return Pencil(sparse, None, None)

    @cached_property
    def _dense(self) -> Model | None:
        """The system with E = I, if it is small enough."""
        model = self._system.model
        if model.n > _LARGEST_DENSE:
            return None
        return model.project(np.eye(model.n), np.linalg.inv(dense(model.mass)).T)


def state_rates(system: BilinearSystem, u: Array | None = None) -> Array:
    """Return about how fast each state would move by itself, at a constant input."""
    rows = np.ravel(abs(system.A if u is None else system.model.A_at(u)).sum(axis=1))
    return rows if system.E is None else rows / np.ravel(abs(system.E).sum(axis=1))


def _text(u: Array) -> str:
    return ", ".join(f"{value:g}" for value in u)

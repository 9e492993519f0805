"""The ranges that empirical models were fitted in."""

from dataclasses import dataclass

import numpy as np

from hpcinv.rock.dual import Quantity, as_dual


@dataclass(frozen=True)
class Excursion:
    """A quantity that left the range in which a model holds."""

    model: str
    quantity: str
    valid: tuple[float, float]
    seen: tuple[float, float]

    def __str__(self) -> str:
        worst = self.seen[0] if self.seen[0] < self.valid[0] else self.seen[1]
        return (
            f"{self.model} holds for {self.quantity} from {self.valid[0]:g} to "
            f"{self.valid[1]:g}, but is used at {worst:.3g}"
        )


def check_range(
    model: str, quantity: str, values: Quantity, low: float, high: float
) -> tuple[Excursion, ...]:
    """One excursion if any value lies outside the range, else none."""
    numbers = as_dual(values).value
    if not np.any((numbers < low) | (numbers > high)):
        return ()
    seen = float(np.nanmin(numbers)), float(np.nanmax(numbers))
    return (Excursion(model, quantity, (low, high), seen),)


def describe(excursions: list[Excursion]) -> list[str]:
    """One sentence for each model and quantity, over all ranks and dates."""
    merged: dict[tuple[str, str], Excursion] = {}
    for new in excursions:
        old = merged.get((new.model, new.quantity), new)
        seen = min(old.seen[0], new.seen[0]), max(old.seen[1], new.seen[1])
        merged[new.model, new.quantity] = Excursion(new.model, new.quantity, new.valid, seen)
    return [str(excursion) for excursion in merged.values()]

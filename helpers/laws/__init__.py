"""From a log of measured outputs to a fixed control law, or to the reason why there is none.

Read `synthesis` (the steps) and `law` (the result) first. The ARX fit is in `helpers.data.arx`.

    logs         task (scaled), record (one log, without its drift), process (its slow behaviour)
    gains        candidates (short ARX fits), tuning (Riccati's gains), equilibria (setpoints)
    validation   validation (one long ARX fit), verdict (all of them), margins, steps
    certificate  certificate (the LMIs)
    result       parameters (the numbers), report and refusals (the words), picture (the figure)
    outside      files (JSON), export (python-control and C)
"""

from helpers.laws.law import Law
from helpers.laws.synthesis import design_law

__all__ = ["Law", "design_law"]

"""The whole audit. In every claim the left side is derived, and the right side is as printed."""

import symlevy as sl

from . import beyond, section2_model, section3_phase1, section3_phase2, section4_examples, section5_counts

SOURCE = (
    'This concerns "Steady-state optimization of an exhaustive Lévy storage process with intermittent output '
    'and random output rate" by Royi Jacobovic and Offer Kella, in the preprint arXiv:1906.10621 with 45 '
    "numbered equations. The journal version (Probability in the Engineering and Informational "
    "Sciences 35(3), 2021, 730–744) was not checked, and may differ. The main results, Theorems 1 to "
    "3 and the monotone optimal policy, stand. The corrections below are offered to "
    "readers who use the formulas."
)


def audit() -> sl.Audit:
    result = sl.Audit("Errata for the paper on the optimal output rate", SOURCE)
    for section in (
        section2_model,
        section3_phase1,
        section3_phase2,
        section4_examples,
        section5_counts,
        beyond,
    ):
        section.add_to(result)
    return result

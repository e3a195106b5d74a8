"""The thresholds that decide a verdict, each with its reason. docs/trust.md says what they mean.

Data and programs are scaled first, so every threshold is relative and none depends on units.
"""

# What samples say

UNDERFLOW = 1e-290  # smaller samples have lost their digits
ZERO_SINGULAR_VALUE = 1e-13  # this far below the largest, it is rounding error
RANK = 1e-11  # a fainter direction would give the fit fewer than five digits: it is unexplored
EXACT_FIT = 1e-9  # a residual this small is the rounding of a long simulation, and not noise
NOISE_BOUND = 1e-6  # a sample may pass its bound by this share, the accuracy of the minimax fit

# The recheck of a certificate

UNEXPLORED_LEAK = 1e-9  # [x; Kx] must avoid unexplored directions, an equality that rounding spoils
CONTRACTION = 1e-13  # V must fall by more than the rounding error of an eigenvalue
COST_ROUNDING = 1e-10  # P grows by this share, so that the cost inequality survives rounding
HELD_CONSTRAINT = 2e-9  # the same room, for the constraints of a certificate that is held

# The recheck of "infeasible"

FARKAS_RADIUS = 1e6  # a refutation covers solutions up to this norm; ours have a norm near 1

# How near a bound is to the least one

LMI_MARGINS = (1e-7, 1e-6, 1e-4)  # solvers know only ⪰: ask for more, and more if the recheck fails
SOLVER_GAP = 2e-5  # the recheck may raise the solver's γ by this share before we solve again
SHORTCUT_GAP = 1e-6  # a known certificate this near the optimum replaces a solve
RICCATI_GAP = 1e-5  # the same for Riccati's gain, with room for the rounding error of the data
LOOSE_BOUND = 1e-4  # a bound further than this above the Riccati cost is reported as loose
NOISY_GAP = 1e-2  # the solver's and shortcuts' gap in a noisy closed loop, whose γ has two digits
ROUGH_GAP = 1e-4  # there, the solver stops this near the optimum
PRICING_GAP = 5e-2  # and a new sample must promise this share of γ: it gives about a tenth of that
LMI_ROUNDING = 1e-9  # a shortcut's LMIs may have an eigenvalue this far below zero

# Targets

EQUILIBRIUM_DRIFT = 1e-7  # a state that moves by less than this share of its usual step stays put

# Laws from logs

CONFIDENCE = 0.99  # of a fit's set of plants, and of its steady-state gain
CONSTANT_SIGNAL = 1e-13  # a column that moves by less than this share of its size is only rounded
REPEATED_OUTPUT = 1e-5  # of the spread: outputs this alike are one reading, printed in two units
REPEATED_INPUT = 1e-2  # of the spread: a fit cannot tell apart the effects of inputs this alike
SIGNAL_FLOOR = 1e-6  # no signal is trusted beyond this share of its spread, so exact data fit too
DITHER = 0.3  # of an input's moves: if feedback leaves less unexplained, the rest is rounding
REACHABLE_OUTPUT = 1e-5  # an output that moves less, from one equilibrium to another, cannot be set
PROCESS_FLOOR = 1e-6  # of an output's variance: a process model is never taken to fit better
UNEXPLAINED = 0.01  # a process model that misses more than this share does not speak for the plant
RUNAWAY = 1.5  # a fitted fast mode that grows so much per step is a controller's inverse
SAVING = 0.03  # of the cost with no control: the least that is worth the risk of a law
DEVIANCE = 20  # is strong evidence: by chance, one more parameter gains it once in 100,000 fits

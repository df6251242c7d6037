"""Every threshold of the method, with its reason. They set how long a run takes, never whether a bound is true.

*Work* is simplex pivots times rows, which unlike time is repeatable; a core does about five million a second. *Buses*
are those of all periods together. Prices are in the solver's unit, in which a typical bid is about 1.
"""

import math

# Size

TINY_BUSES = 30
SMALL_BUSES = 60  # up to here the proof comes first, and the simplex method can finish the hull with the tie rules
TINY_HULL = 60  # plans times buses; the simplex method needs no approach
TINY_LIMITS = 60  # elements times outages; all of them are simply written out for the tie rules
MANY_LOTS, MANY_OPTIONS = 30_000, 500  # with no projects, either calls for a working set
ROWS_FOR_THREADS = 200  # in smaller programs the time goes on Python, and threads only queue for the interpreter


def wants_partner(buses: int) -> bool:
    """A smaller auction ends before a second process has started; in a larger one, threads seldom wait for Python."""
    return 70 <= buses <= 750


def work_of_delta(delta: float) -> float:
    """Roughly, to share a sweep evenly. The wider the cut, the more plans and limits take part."""
    return 2 if delta == math.inf else 1 + 0.3 * delta if delta <= WIDE_DELTA else 6


# Stopping. The first three are the searches' own rule, which docs/method.md states.

QUIET_ROUNDS = 3
CLEARLY_BETTER = 1e-3  # of the scale
SETTLED = 5e-4  # of the scale: how far the estimate may rise over the quiet rounds
EXACT_WORK, EXACT_WORK_IF_TINY = 20e6, 400e6  # until then a search aims for the exact answer, whatever the tolerance
TOLERANCE_MARGIN = 0.98  # so that rounding the published bounds cannot tip them over
AWARDS_SHARE = 0.45  # of a time limit; the prices get the rest, and either passes on what it does not need
TRIAL_PROOF_WORK = 100e6  # after which `auto` judges whether a proof is within reach
HOPELESS_BUSES, HOPELESS_GAP = 200, 0.35  # on a larger network, a wider gap after the rounds is not worth that trial
PROMISING_GAP = 0.12  # and on such a small one, a narrower gap needs no trial
MOST_PROOF_WORK = 3e9  # that `auto` spends on one
LOOSE_PROOF_BUSES = 100  # with a loose cut, `auto` tries none on a larger network
SHORT_PROOF_WORK = 5e6  # that `none` spends on a small network
MOST_HULL_WORK = 1.5e11  # multiplications on the hull, for `auto`: about a minute

# One plan's program

LIMITS_AT_ONCE = 300  # the worst broken limits usually relieve the rest
NEAR_LIMIT = 0.1  # a limit within this share of binding is likely to matter under a similar plan
LOT_REACH = 0.3  # a lot further than this below its price is left out of a program or a climb, until it is needed
LOTS_WORTH_LEAVING_OUT = 1_000
ROUNDING_ENTRIES = 5_000_000  # awards times limits considered when rounding overloads one

# The search among plans

ORIGINS = 1  # of the best plans, to descend from in a round
NEAR_SOLVES, DISTANT_SOLVES = 15, 35  # in one descent
DISTANT_STARTS = 2  # in a round, times the effort
DISTANT_ATTEMPTS = 5  # to draw one that is feasible
DISTANT_REACH = 3.0  # times the scale; a cutoff ends an infeasible program far sooner than a proof would
BOLD_MOVES = 5  # far from the bottom, this many changes are also tried together
ENOUGH_GAIN = 0.003  # of the scale; a round that has found a plan this much better need search no further
MOST_GAIN, LEAST_GAIN = 0.01, 0.001  # of the scale: the most that one gain adds to a change's odds, and their floor


def sampled_changes(buses: int) -> float:
    """Of pooled plans, in a round. Larger networks hide more, but each trial costs more too."""
    return min(0.7 * buses, 250_000 / buses)


def stretch_work(buses: int) -> float:
    """A stretch of branch and bound: a couple of hundred nodes at 500 buses."""
    return min(10_000 * (1.3 * buses + 200), 20e6)


# The pool

NEWCOMERS = 10  # in a round
UNLIKE = 3  # a plan that differs from the other newcomers in this many projects counts in full
FIRST_WEIGHT = 0.05  # a newcomer's
UNUSED_WEIGHT, UNUSED_MW = 1e-3, 0.05
IDLE_ROUNDS = 2  # unused, after which a plan leaves
ARCHIVED, WORTH_REMEMBERING = 150, 0.005  # plans kept outside it, that came within this share of the scale
MEMBERS_TRIED = 3  # exactly in each round; for the others, the master's φ serves
MASTER_LIMITS = 60  # broken ones added for a plan at once
FEW_LIMITS = 80  # the interior-point master keeps so many for a plan even if they have no price
NO_SHADOW_PRICE, NO_PRICE = 1e-4, 1e-5
NUDGE = 5e-5  # of the payments, taken off the master's objective so that it prefers the least

# The smoothed master. Smoothing follows how far the last round missed, and never coarsens.

WIDTHS, WIDTH_PER_MISS = (0.002, 0.1), 0.5  # of the corners, in price; the finest costs about 0.08% of the scale
SHORT_OF_HULL = 0.003  # of the scale; prices that end further below the hull's value go on by the interior-point method
HEATS, HEAT_PER_MISS = (2e-4, 0.01), 0.05  # of the least over plans, as shares of the scale
COOLING = 0.5  # the most that either falls in a round, since a sharp function is slow to climb from afar
LOT_WIDTH = 5.0  # times the width: a lot's corner costs only its square
ITERATIONS, MEMORY = 250, 8  # of L-BFGS-B, twice a round
PATIENCE, LEAST_GAIN_PER_HEAT = 25, 0.03  # a climb that gains less in so many iterations is at the top
NEAR_PRICE = 0.1  # lots this near their price count towards the curvature of moves that all plans make together
TOGETHER = 10.0  # such a move is about this much softer than one plan's alone
RIDGE = 0.01  # of the scale: the least curvature that it is taken to have
LEAST_SCALE = 0.02  # a lighter plan's unknowns are scaled as if it had this weight
LITTLE_TRADED, WIDEST_MARGIN = 0.1, 20.0  # below this share of the mean MW, a bus's width grows, up to this many times
HELD_UP = 0.01  # in price
SMOOTHED_SLACK_MW = 1e-3
ENTRIES_FOR_THREADS = 3_000_000  # shift factors

# The hull by the interior-point method

FIRST_SHADOW_PRICE, FIRST_CENTRING = 0.1, 0.01  # a start far inside takes the fewest steps
WIDE_DELTA, WIDE_SHARE = 4, 0.2  # with a wider cut or none at this share of the prices, the hull is *loose*
MOST_PRICES_IF_LOOSE = 800  # under a cut; a plan's rows then take memory by the square of their number
UNCUT_CENTRING = 0.2  # times the first, since the rows are then so many
MOST_STEPS, SHORT_STEPS, SHORT_STEP = 200, 5, 1e-3  # either is a stall
PULL = 1e-7  # towards the marginal prices, which settles any price that nothing else does
LEAST_DELTA = 0.003  # below it the maximisers run far out, so the nudge makes up the difference
CENTRAL_SLACK_MW = 1e-3
FINEST_GAP = 1e-4  # of the scale; the simplex method takes over from there
ROUGH_GAP = 2e-3  # of the scale, for the first search of all plans
MOST_APPROACHES = MOST_ATTEMPTS = 200
BOUND_GAP = 1e-3  # of the scale, for an upper bound that serves no proof
BOUND_ATTEMPTS, NEAR_IN_BOUND_MW = 8, 5.0  # each holds the limits that the last one broke, or came this near
SIMPLEX_BOUND = 1_200  # plans times buses, if the simplex method must stand in
HEAVY_IN_BOUND = 0.004  # the plans of more weight are tried alone first
LIGHT_IN_BOUND = 0.002  # a plan of less weight that broke limits is left out of the next


def plans_in_bound(rows: int) -> int:
    """A step's work is the plans times the square of the links, or of the cuts if they are more."""
    return max(6, min(int(7e6 / (rows + 1) ** 2), 100))


# The hull by the simplex method

FEW_LOTS = 20  # are all free under every plan
COLD_COLUMNS = 600  # so many new ones leave the last basis useless
TIE_ATTEMPTS = 6  # their prices are extreme, and unless the answer must be exact, central ones then do

# Branch and bound

BUSES_PER_CORRIDOR = 1.5  # with fewer, outage factors say little, and outages are written out
WORTH_A_ROW = 0.005  # of a typical limit: away from the leaves, a row broken by less is not worth a solve
IDLE_SOLVES, IDLE_ROWS = 80, 50  # rows unused so long are dropped, so many at once
SCALED_BUSES = 60  # on a small network the big-Ms are large beside the limits, and HiGHS's scaling helps
WORK_ALONE = 2e6  # a shorter search is not worth a second lane
PIVOTS_PER_TURN = 2_500
NODES_HANDED_OUT, NODES_IF_DEEP = 4, 100  # to a lane; depth first, old leaves close at once
TURNS_PER_DIVE = 6
HASTY_BUSES = 200  # on a larger network, trying out branches would take the whole of a stretch
OPEN_BEFORE_NARROWING = 80  # nodes, which show that a search will be long enough for narrowing to pay
LEAVES_WORTH_KEEPING = 100
NEARBY = 0.002  # of the scale: if the upper bound has moved less, so have the prices, and the tree is reused
BAND = 0.01  # of the scale: a plan that beats the hull by less does not end a proof early
GLEANING_WORK = 4e6  # spent on finding more plans once a proof has failed

# The working set

# Each round's width, in price, and iterations. Most limits are found in the first rounds.
MARKET_ROUNDS = ((1.0, 30), (0.5, 50), (0.3, 80), (0.1, 150), (0.05, 250), (0.03, 350))
SHARPENINGS, SHARP_GAP = 8, 1e-7  # by the interior-point method, to this share of the awards' value
SHARPENED_LOTS = 25  # for each limit, at least
LEFT_TO_SIMPLEX = 10  # limits and lots that a sharpening may still have missed
SHARP_CENTRING = 3.0  # times a typical lot's distance from its price, in money, to start from
MARKET_LIMITS = 400  # new ones in a round, for each period
MARKET_SLACK_MW = 0.002
MARKET_SPARE_MW, MARKET_NEAR = 0.5, 0.01  # a limit with no price is kept within this MW plus this share of its room
DEAREST = 1e4  # no shadow price is expected above this; if one is, the bound is raised


def working_lots(limits: int) -> int:
    """About one lot for each limit ends partly awarded."""
    return 2 * limits + 100

"""Every threshold of the method, with its reason. They set how long a run takes, never whether a bound is true.

*Work* is simplex pivots times rows, which unlike time is repeatable; a core does about five million a second. *Buses*
are those of all periods together. Prices are in the solver's unit, in which a typical bid is about 1.
"""

import math

# Size

SMALL_BUSES = 60  # up to here the proof comes first
FEW_PRICES, MOST_BUSES_FOR_SIMPLEX = 16, 600  # the simplex method is exact, and with so few prices also quick
FEW_PROJECTS, PRICES_IF_FEW_PROJECTS = 10, 40  # so it is with more, where the pool stays small
MANY_LOTS, MANY_OPTIONS = 30_000, 500  # with no projects, either calls for a working set
BUSES_FOR_THREADS = 100  # in smaller programs the time goes on Python, and threads only queue for the interpreter
# A smaller auction ends before a second process has started; in a larger one, threads seldom wait for Python.
BUSES_FOR_SECOND_PROCESS = range(70, 751)


def work_of_delta(delta: float) -> float:
    """Roughly, to share a sweep evenly. The wider the cut, the more plans and limits take part."""
    return 2 if delta == math.inf else 1 + 0.3 * delta if delta <= 4 else 6


# Stopping. The first three are the searches' own rule, which docs/method.md states.

QUIET_ROUNDS = 3
CLEARLY_BETTER = 1e-3  # of the scale
SETTLED = 2e-4  # of all the charges: how far they may move, in all, over the quiet rounds
TOLERANCE_MARGIN = 0.98  # so that rounding the published bounds cannot tip them over
AWARDS_SHARE = 0.45  # of a time limit; the prices get the rest, and either passes on what it does not need
TRIAL_PROOF_WORK = 100e6  # after which `auto` judges whether a proof is within reach
HOPELESS_BUSES, HOPELESS_GAP = 200, 0.35  # on a larger network, a wider gap after the rounds is not worth that trial
PROMISING_GAP = 0.12  # and on such a small one, a narrower gap needs no trial
MOST_PROOF_WORK = 3e9  # that `auto` spends on one
LOOSE_PROOF_BUSES = 100  # with no cut, `auto` tries none of the prices on a larger network
SHORT_PROOF_WORK = 5e6  # that `none` spends on a small network

# One plan's program

LIMITS_AT_ONCE = 300  # the worst broken limits usually relieve the rest
NEAR_LIMIT = 0.1  # a limit within this share of binding is likely to matter under a similar plan
LOT_REACH = 0.3  # a lot further than this below its price is left out of a program or a climb, until it is needed
LOTS_WORTH_LEAVING_OUT = 1_000
ROUNDING_ENTRIES = 5_000_000  # awards times limits considered when rounding overloads one

# Bids with a minimum award, under one plan

EXACT_MINIMUM_SOLVES = 200  # until then the search aims for the exact answer
MINIMUM_GAP = 2e-5  # and afterwards for this share of the objective, which is well within the usual tolerance
MOST_MINIMUM_SOLVES = 1_000
MINIMUM_TURNS_PER_DIVE = 25

# The search among plans

NEAR_SOLVES, DISTANT_SOLVES = 15, 35  # in one descent
DISTANT_STARTS = 2  # in a round, times the effort
DISTANT_ATTEMPTS = 5  # to draw one that is feasible
DISTANT_REACH = 3.0  # times the scale; a cutoff ends an infeasible program far sooner than a proof would
BOLD_MOVES = 5  # far from the bottom, this many changes are also tried together
NEAR_POOL = 1e-3  # of the scale: the single changes of a plan this near the pool are tried
FAR_FROM_POOL = 1e-2  # of the scale: a plan's program ends once it is proven this far above the pool
SAMPLE = 15  # plans solved again to see how far the prices have moved the rest
CHANGES_AT_ONCE = 40
LEAST_CHANGES = 0.3  # of a round's, tried even once a plan has been found that is better by enough


def changes_in_a_round(buses: int) -> float:
    """Larger networks hide more, but each trial costs more too."""
    return min(3 * buses, 400_000 / buses)


def stretch_work(buses: int) -> float:
    """A stretch of branch and bound: a couple of hundred nodes at 500 buses."""
    return min(10_000 * (1.3 * buses + 200), 20e6)


# Column generation. Shares are of the scale, and a round's *miss* is how far its best plan beat the pool.

PRICE_AT_STAKE = 1e-2  # on each MW traded, added to the scale so that an auction of almost no value still has one
NOISE, NO_PRICE = 1e-8, 1e-7
NEAR_ENOUGH = 1e-4  # a miss this small ends the approach, and the tie rules begin
GAP_PER_MISS, ROUGHEST, FINE = 0.1, 1e-2, 1e-4  # how exactly the master is solved: at most, and to end the approach
ENOUGH = 5e-3  # a plan that is better by this much spares the dearer searches, and ends the tie rules' rounds
ENOUGH_OF_MISS, BUSES_FOR_FULL_SEARCH = 0.2, 200  # on a smaller network, this much of the last miss spares them
FIRST_PLANS, NEWCOMERS = 40, 20  # in the first pool; and in a round
COARSENING = 1.5  # the most that the master's gap may grow from round to round
UNLIKE = 3  # a plan that differs from the other newcomers in this many projects counts in full
CLOSE, FAR = 3e-4, 5e-4  # a plan this little above the pool joins it; and stays
SIMPLEX_NEWCOMERS = 6  # and only those below the pool, since the simplex method's work grows fast with its size
FAR_PER_MISS, IDLE_ROUNDS = 0.5, 2  # one that is further above than this times the miss, for so many rounds, leaves
SMALL_POOL = 10  # which no plan leaves
UNUSED_WEIGHT = 1e-3
GATHERED = 5e-4  # the first full search keeps plans this far above the pool, which may yet beat it
MASTER_SLACK_MW = 1e-8
COLD_COLUMNS = 600  # so many new ones leave the simplex method's last basis useless

# The interior-point master

TIGHT_DELTA = 20  # up to here a cut's row gives its commodity's change; beyond, that would lose digits
FIRST_GAP, GAP_PER_DOUBT = 10, 10  # at least; and times what the first residuals are worth
PULL = 1.0  # towards the last prices: as the barrier of so many lots for each plan
LEAN_PER_GAP, MOST_LEAN = 30, 3e-3  # towards the least payment, in a proposal
FAINT, STIFF = 3e-6, 100.0  # the weight of a tie rule, and of the penalty that holds the earlier ones
FAINTER = (1, 1e-2, 1e-4)  # times that weight, tried in turn until the dual's value keeps
TIES_CENTRING, TIES_MISSED_MW = 2e-13, 1e-7  # the barrier's last weight, for each MW of a typical lot; and the residual
POINT_GAP = 1e-8  # for the upper bound
LEAST_DOUBT, MOST_DOUBT = 1e-8, 1e-6  # what the residuals may be worth at the end: at once, and after many steps
PROPOSING_STEPS, MOST_STEPS = 90, 300
STILL_STEPS, STILL_PRICE = 3, 3e-6  # so many steps in a row that move no price by this much end a tie rule
QUICK_STEPS, ROUGH_GAP = 6, 1e-5  # a later rule gets so many steps, and then goes back to this gap
SCREENING_FALL = 8  # broken limits are looked for each time that the gap has fallen by this factor
SCREENING = 10  # times the barrier's weight: the MW by which a limit may be broken meanwhile
MASTER_LIMITS = 60  # added for a plan at once
NO_SHADOW_PRICE = 1e-4


def limits_kept(commodities: int) -> int:
    """For a plan, from round to round. At most one binds for each commodity."""
    return 3 * commodities // 2 + 10


# Branch and bound

BUSES_PER_CORRIDOR = 1.5  # with fewer, outage factors say little, and outages are written out
WORTH_A_ROW = 0.005  # of a typical limit: away from the leaves, a row broken by less is not worth a solve
IDLE_SOLVES, IDLE_ROWS = 80, 50  # rows unused so long are dropped, so many at once
SCALED_BUSES = 60  # on a small network the big-Ms are large beside the limits, and HiGHS's scaling helps
WORK_ALONE = 2e6  # a shorter search is not worth a second lane
PIVOTS_PER_TURN = 2_500
NODES_HANDED_OUT, NODES_IF_DEEP = 4, 100  # to a lane; depth first, old leaves close at once
TURNS_PER_DIVE = 6
STRONG_BRANCHING_BUSES = 200  # on a larger network, trying out branches would take the whole of a stretch
OPEN_BEFORE_NARROWING = 80  # nodes, which show that a search will be long enough for narrowing to pay
LEAVES_WORTH_KEEPING = 100
NEARBY = 0.002  # of the scale: if the upper bound has moved less, so have the prices, and the tree is reused
BAND = 0.01  # of the scale: a plan that beats the hull by less does not end a proof early
GLEANING_WORK = 4e6  # spent on finding more plans once a proof has failed

# The working set

# Each round's width, in price, and iterations. Most limits are found in the first rounds.
MARKET_ROUNDS = ((1.0, 30), (0.5, 50), (0.3, 80), (0.1, 150), (0.05, 250), (0.03, 350))
MEMORY, PATIENCE = 8, 25  # of L-BFGS-B: the steps that it remembers, and those over which it judges its progress
NEAR_PRICE = 0.1  # the least distance from its price within which a lot is kept in a round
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

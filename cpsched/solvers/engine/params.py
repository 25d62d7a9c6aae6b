"""The engine's parameters: one frozen value, with a group for each component.

None of them bears on whether a plan is valid or a bound is proved. Costs, multipliers and temperatures are in units of
a typical job's cost. *Work* is counted, not measured, and is roughly nanoseconds.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class HotCold:
    """A value that changes geometrically as the search cools."""

    hot: float
    cold: float

    def at(self, heat: float) -> float:
        """The heat is 1 at the start of a cooling, and 0 at its end."""
        return self.cold * (self.hot / self.cold) ** heat


@dataclass(frozen=True)
class QuasiNewtonParams:
    """One call of L-BFGS on a smoothed dual."""

    steps: int
    """Evaluations after the first."""
    memory: int
    """The pairs of past steps that estimate the curvature."""
    max_step: float
    """The largest change of a multiplier in one step, in temperatures."""
    proximal_distance: float = 50.0
    """How far from its start, in temperatures, a multiplier is pulled back as hard as if nothing used its resource."""
    rescales: bool = False
    """Whether the last step's curvature scales the initial Hessian."""


@dataclass(frozen=True)
class ProblemParams:
    """How the forms become tables."""

    max_minute_placements: int = 25_000
    """Under a demand charge only minutes allow a proof. An instance with at most so many placements uses them."""
    max_setup_arcs: float = 300_000
    """For one machine class. Beyond, the bound merges its families into one state."""
    steps_per_setup_arc: int = 20
    """So many steps of one state take as long to sweep as one setup arc."""
    max_swept_entries: int = 100_000
    """Rows × steps of the resources that get multipliers. Of hundreds of moulds, all but the scarcest hardly bind."""
    min_swept_rows: int = 8
    """So many get them on any horizon."""
    max_copies_per_job: float = 2
    """With more on average an instance is *repetitive*: labels drown in counts, while the flow MIP is small."""


@dataclass(frozen=True)
class BoundParams:
    """The ascent of the Lagrangian bound, in stages that each work on a core of the placements."""

    steps_per_stage: int = 100
    """Of the volume algorithm: enough to pay for the sweeps of the whole network that end a stage."""
    first_step: float = 0.002
    """The rise for each job that the first step aims at. A longer one wastes stages on shrinking."""
    first_memory: float = 10.0
    """The subgradients in the running mean at first. Few move fast."""
    max_memory: float = 100.0
    """The same at last. Many end precisely."""
    rough_rise: float = 2e-4
    """Column generation takes over when three stages gain less than this for each job."""
    fine_rise: float = 5e-6
    """The ascent is done when they gain less than this."""
    least_gap_share: float = 0.005
    """Where machines are coupled, it is also done when they gain less than this share of the gap."""
    first_core_threshold: float = 0.3
    """A core holds the placements whose reduced cost is within this of their job's best."""
    min_core_threshold: float = 0.04
    """The threshold falls towards this as the multipliers settle, and rises when a core has misled."""
    core_shrink: float = 0.75
    """The factor by which it falls after a stage."""
    min_work_for_core: float = 150_000
    """A network that is cheaper to sweep needs no core."""
    max_first_core_work: float = 3_000_000
    """A plain instance's first core is cut to about this, so that a stage takes a second or so."""
    min_trust_radius: float = 0.5
    """The largest change of a multiplier in one stage, as a multiple of the core's threshold."""
    max_trust_radius: float = 4.0
    """The same, after stages in which the core predicted the true bound."""
    backtracks: int = 5
    """How often the step of a stage that misled may be halved."""
    coarse_steps_per_job: int = 14
    """The fewest steps in a job's length on the coarse grid, on which a general instance's first stages work."""
    coarse_rise: float = 1e-3
    """The coarse grid is left when a stage gains less than this for each job."""
    threshold_after_coarse: float = 0.12
    """The widest core with which it is left."""
    max_fixing_gap: float = 1.5
    """With a wider gap, reduced-cost fixing removes too little to pay for its sweep."""
    refixing_share: float = 0.7
    """It is repeated once the gap has shrunk to this share."""
    min_shared_work: float = 400_000
    """From this size on, a second thread saves a sweep more than it costs to wake."""
    max_uninterrupted_work: float = 20_000_000
    """A longer sweep looks at the clock after each machine class."""


@dataclass(frozen=True)
class MultiplierParams:
    """The multipliers of the constraints that couple machines."""

    stretches_per_job: int = 10
    """A resource's multipliers within one job's length. More add variables and hardly any bound."""
    typical_load: float = 0.6
    """A job's power, as a share of its machine's highest. It scales the multipliers on power."""
    max_first_import_price: float = 100.0
    """The highest first multiplier on the load above a solar surplus, for a typical job."""
    knots_per_job: int = 2
    """A lag's multipliers within one job's length."""
    max_knots: int = 100_000
    """The multipliers of all lags together."""
    entry_scale: float = 0.04
    """How readily a multiplier on entering a family moves, beside a job's price."""
    lag_scale: float = 0.1
    """The same for a lag's."""


@dataclass(frozen=True)
class FluidParams:
    """The warm start that assigns the jobs' time to a few price levels on each machine."""

    levels: int = 12
    """At most so many price levels."""
    smoothing: float = 0.5
    """Prices are first averaged over this share of a job's length, since no job can run in a brief dip alone."""
    stages: int = 20
    """At most. On a busy shop, an unfinished warm start costs the ascent minutes."""
    memory: float = 10
    """The subgradients in the running mean."""
    trust_radius: float = 0.5
    """The largest change of a multiplier in one stage."""
    options_per_job: int = 8
    """Each stage looks at only so many of a job's machines; it seldom wants another."""


@dataclass(frozen=True)
class CapacityDualParams:
    """The warm start of a large plain instance, from a dual on each stretch of each machine class's time."""

    min_placements: float = 15_000_000
    """With fewer, the ascent finds its multipliers sooner from the fluid warm start."""
    min_sweeps: int = 100
    """With time left for fewer sweeps, the ascent gains next to nothing on this warm start, and is left out."""
    core_threshold: float = 0.015
    """The multipliers are nearly settled afterwards, so the ascent's cores are this narrow."""
    reserve_factor: float = 4
    """They are picked from a reserve that is so many times wider."""
    temperature: HotCold = HotCold(hot=0.2, cold=0.001)
    """Of the smoothing."""
    stages: int = 11
    """Each about halves the temperature, so that its start is close to its end."""
    final_samples: int = 8
    """The last stage is repeated on fresh samples, and the mean of the duals is free of most of their noise."""
    stretches_per_job: int = 6
    """Duals within one job's length."""
    sample_per_job: int = 100
    """The placements in the sample."""
    seen_per_sampled: int = 100
    """How many placements are looked at for each that is drawn."""
    sampling_heat: float = 3.0
    """The sample is drawn so many times hotter than it is used, so that it still holds once the duals have moved."""
    drop_temperatures: float = 3
    """An option is dropped from sampling once it is dearer than its job's best by so many temperatures ..."""
    drop_margin: float = 0.02
    """... and by this much more."""
    ascent: QuasiNewtonParams = QuasiNewtonParams(steps=30, memory=10, max_step=3.0)
    """Of one stage. Its proximal term holds the duals near those at which the sample was drawn."""


@dataclass(frozen=True)
class ColumnParams:
    """Column generation."""

    max_jobs_per_machine: float = 30
    """Beyond this, pricing gains nothing in minutes, and the search needs the time."""
    max_master_rows: int = 600
    """The same for the master problem."""
    box_radius: float = 0.005
    """How far a job's price may move from the stability centre."""
    first_move_penalty: float = 0.1
    """What a price must gain to move at all. Prices that wander weaken the completion bounds, and labels multiply."""
    move_penalty_decay: float = 0.15
    """The factor by which that penalty falls each time the master has converged."""
    min_move_penalty: float = 0.01
    """Below this it is dropped."""
    first_columns_per_job: int = 3
    """From the pool. The master is far cheaper than pricing, so it takes plenty."""
    columns_per_class: int = 30
    """From each pricing."""
    search_pause: float = 0.5
    """Once pricing is exact, the search yields for this share of the time limit. The root is often a plan."""
    first_beam: int = 256
    """The labels kept at each vertex."""
    quick_beam: int = 1 << 12
    """Past this width, pricing is dear enough that the ascent finishes first."""
    max_beam: int = 1 << 20
    """Past this width, column generation gives up."""
    beam_growth: int = 16
    """The factor by which the beam widens."""
    heuristic_beam_divisor: int = 64
    """Heuristic pricing, with a beam so many times narrower, goes first ..."""
    heuristic_work_share: float = 0.3
    """... while it takes less than this share of the work with the whole beam."""
    partial_pricing_share: float = 0.4
    """A machine class with this share of all pricing work waits for those that take under this share of its own."""
    partial_pricing_work: float = 3e7
    """It waits only above this much work. Below it, pricing the class is cheaper than solving the master again."""
    max_unproved_share: float = 0.5
    """The stability centre moves only if at most this share of the gain is unproved. If not, the beam widens."""


@dataclass(frozen=True)
class PricingParams:
    """The pricing problem of one machine class."""

    penalty_share: float = 0.1
    """The repeat penalties get this share of the work that the step after them took last time."""
    min_penalty_steps: int = 10
    """Subgradient steps on a plain instance, at least ..."""
    max_penalty_steps: int = 200
    """... and at most."""
    graph_penalty_share: float = 0.5
    """On the schedule graph they get more, since each step is cheap and prunes it."""
    min_graph_penalty_steps: int = 40
    """And at least so many steps."""
    min_graph_threshold: float = 0.01
    """The graph grows steeply with the reduced cost that it allows. That starts at twice the last need, or at this."""
    first_graph_arcs: int = 1 << 16
    """One worker's room for the graph, at first ..."""
    max_graph_arcs: int = 1 << 22
    """... and at most, which takes 130 MB."""
    min_lookahead_beam: int = 16
    """A narrower beam costs less than its lookahead tables would."""
    max_lookahead_entries: int = 1 << 25
    """They take 64 MB."""
    first_labels: int = 1 << 12
    """One worker's room for labels, at first."""
    max_labels: int = 1 << 25
    """Shared among the workers, in up to 3 GB. Two dozen jobs a machine can need half of them."""
    labelling_work: int = 100_000_000
    """Between two looks at the clock."""
    general_min_penalty_steps: int = 5
    """Steps of the volume algorithm on a general instance, at least ..."""
    general_max_penalty_steps: int = 400
    """... and at most."""
    general_first_step: float = 0.1
    """The share of the missing bound that the first of them aims at."""
    general_max_jobs_per_machine: float = 15
    """Beyond this, labelling a general instance gains nothing in minutes."""
    general_max_arcs: int = 1_000_000
    """The same for the arcs of all machine classes."""


@dataclass(frozen=True)
class BranchingParams:
    """Closing the gap of column generation, by enumeration and by branching."""

    first_enumeration_threshold: float = 1e-3
    """Columns are enumerated up to this reduced cost first, since their number grows steeply with it."""
    root_columns: tuple[int, ...] = (1000, 4000, 16000)
    """The sizes of set partitioning that are tried in turn at the root. SCIP takes a few seconds on the last."""
    node_columns: int = 1000
    """The size at a node, which takes about a second."""
    pool_columns: int = 2000
    """The size over the pool, where column generation has not converged."""
    beam_per_column: int = 2
    """The beam of an enumeration."""
    max_gap_ratio: float = 2.5
    """A gap of more times the enumerated reduced cost would outgrow the next size too, and goes to branching."""
    partitioning_nodes: int = 1000
    """SCIP's limit on set partitioning. Nodes limit it rather than seconds, so that one worker repeats itself."""
    strong_candidates: int = 16
    """Strong branching tries so many on the master, which takes about as long as pricing a node."""
    plunge_nodes: int = 12
    """The nodes of a depth-first plunge, which are several times cheaper than the tree's."""
    plunge_interval: int = 12
    """The tree's nodes between two plunges."""


@dataclass(frozen=True)
class FlowParams:
    """The time-indexed flow MIP, and SCIP."""

    direct_placements: int = 500
    """With so few, the MIP takes less time than the ascent that would narrow it, and so goes first."""
    first_nodes: int = 100
    """SCIP's first limit."""
    first_guided_nodes: int = 3000
    """The same where it has branching priorities."""
    first_threshold: float = 0.01
    """The first program holds the placements up to this reduced cost."""
    first_gap_share: float = 0.15
    """With few copies it holds those up to this share of the gap. The optimum that the search missed is often there."""
    min_growth: float = 1.5
    """A narrower program is passed over if the one that settles everything is at most so many times its size."""
    placements_per_second: float = 500
    """The size that SCIP gets somewhere with, by the time limit. With a larger one it only blocks a worker."""
    min_placements: float = 25_000
    """That size under any time limit, at least ..."""
    max_placements: float = 2_000_000
    """... and at most."""
    coupled_share: float = 0.33
    """The share of that size which is left where rows couple the machines."""
    max_retry_excess: float = 10
    """A network that is up to so many times too large is tried again as better plans narrow it."""
    brief_variables: int = 3000
    """A program of this size is first tried in this process ..."""
    brief_seconds: float = 0.3
    """... for so long, as starting a child takes half that."""
    work_per_entry: float = 5e4
    """What a program is counted as, for each entry of its matrix."""


@dataclass(frozen=True)
class StartParams:
    """Branch and bound over the starts of a few jobs."""

    max_copies: int = 8
    """The tree grows about tenfold with each job."""
    max_entries: int = 1_500_000
    """Of its tables, which then take about 200 MB."""
    first_work: float = 3e8
    """Before the Lagrangian bound, which a small tree does not need."""
    time_share: float = 0.7
    """Of the time that is left after it."""
    turn: int = 20_000_000
    """The work between two looks at the clock."""
    repeat_below: float = 0.7
    """A node is filtered again if a task is left with less than this share of its starts."""
    conflict_weight: float = 100.0
    """How much sooner a task is branched on if its best start conflicts with the others'."""


@dataclass(frozen=True)
class SearchParams:
    """The coolings of the search. Temperatures, rounds, places and unplaced jobs are those of plain instances."""

    temperature: HotCold = HotCold(hot=0.08, cold=0.0015)
    """Hotter scrambles the choice of machines, and colder accepts nothing."""
    guided_hot: float = 0.03
    """The first temperature where capacity duals say where jobs belong."""
    first_cooling_work: float = 2e5
    """For each job: a decent plan within the first second."""
    cooling_growth: float = 3.0
    """Each cooling is so many times longer. The last then gets most of the time, however much there is."""
    max_cooling_work: float = 2e6
    """Times the jobs squared. A small instance gains more from restarts than from slower cooling."""
    last_cooling_share: float = 0.98
    """Of the time left, so that the last cooling ends before the limit."""
    rounds_per_cooling: int = 10
    """At least."""
    round_work: float = 2e7
    """Long enough to hide the cost of preparing a round, and short enough to stop at once."""
    round_work_per_job: float = 5e4
    """The same on a large instance."""
    min_softness: float = 0.001
    """The reduced cost at which a place becomes a third as likely to be tried. Long horizons want it low ..."""
    max_softness: float = 0.05
    """... and short ones high, so rounds vary."""
    unplaced_penalty_growth: float = 0.3
    """The rise of a job's penalty in each round that leaves it unplaced."""
    busy_time_penalty: float = 0.3
    """While jobs are unplaced, a rising charge on each job's length of busy time makes room."""
    quiet_work: float = 3e7
    """After so much fruitless work for each job, the search yields to the proof ..."""
    quiet_share: float = 0.3
    """... and takes only this share of the work that the proof gets."""
    stagnation_work: float = 2e8
    """After so much fruitless work for each job, the search has plainly stopped improving."""
    publish_seconds_per_job: float = 5e-4
    """Between two visits to the checker, which then takes a few percent of the time."""


@dataclass(frozen=True)
class RuinRecreateParams:
    """The annealer of plain instances."""

    sequence_jobs: int = 11
    """Shorter sequences make moves cheaper, but leave jobs less room to shift."""
    spare_slots: int = 6
    """How many jobs a sequence may gain in one round."""
    table_entries: int = 16_000_000
    """The timing tables of one worker: 128 MB."""
    stride: float = 3.0
    """Idle time moves in strides of this × temperature × job length: finer timing is lost in the heat."""
    strings: int = 3
    """The most strings that a move removes. Larger moves are seldom accepted."""
    string_jobs: int = 2
    """The most jobs in each."""
    forced_share: float = 0.75
    """How often a job is sent to the sequence that was cleared for it, rather than to where it fits best."""
    extra_sequences: int = 2
    """The untouched sequences that a removed job also tries."""
    cycle_share: float = 0.8
    """Where capacity duals are known, the share of the work that goes to cyclic exchanges."""
    cycle_strings: int = 4
    """The most strings in a cycle."""
    cycle_tries: int = 12
    """The places that are tried before a cycle is given up."""
    extension_probability: float = 0.5
    """How often a cycle that does not close is lengthened."""
    pair_probability: float = 0.3
    """How often a string of a cycle has two jobs."""
    misfit_penalty: float = 0.05
    """What a string is estimated to cost more in a place that is one job's length too short or too long."""
    estimate_margin: float = 0.02
    """Timing a cycle exactly tends to save this much on its estimate."""
    elite_from: float = 0.3
    """Plans from this far into a cooling are worth keeping as columns."""
    elite_plans: int = 200
    """So many wait to be collected."""
    min_shared_copies: int = 300
    """From this size on, workers share one plan instead of searching on their own."""


@dataclass(frozen=True)
class DiveParams:
    """The diving heuristic of plain instances."""

    min_copies: int = 60
    """Annealing settles a smaller plan at once."""
    min_price_changes: float = 1.8
    """Within a typical job. Along a flat price all orders cost the same, and a dive never decides."""
    min_gap: float = 0.3
    """A plan closer to the bound leaves a dive nothing to find."""
    min_shared_copies: int = 1000
    """From this size on the workers share one dive, which starts from the capacity duals."""
    shared_dual_threshold: float = 0.015
    """It uses the placements whose reduced cost is within this at those duals ..."""
    shared_path_threshold: float = 0.02
    """... and within this on the shortest paths."""
    first_threshold: float = 0.04
    """Any other dive uses the placements up to this reduced cost ..."""
    max_threshold: float = 0.32
    """... doubled up to this, since the last jobs need far places ..."""
    wanted_placements: float = 1_000_000
    """... while the graph stays smaller than this."""
    growth_per_doubling: float = 2.8
    """About how much a graph grows when its threshold doubles."""
    placements_per_second: float = 300_000
    """The largest graph for each second left, so that one dive and its polish fit."""
    max_placements: float = 20_000_000
    """The largest graphs among all workers, which take up to 2 GB."""
    active_threshold: float = 0.025
    """The arcs up to this reduced cost carry flow."""
    selection_interval: int = 6
    """They are selected again after so many rounds ..."""
    max_drift: float = 0.03
    """... or once a cell earns so much more or less."""
    cells_per_job: int = 4
    """Within its length. Three neighbours make a *place*, within which the job may still shift."""
    temperature: float = 0.002
    """Hotter, and dear placements get decided. Colder, and the prices lag behind."""
    ascent: QuasiNewtonParams = QuasiNewtonParams(steps=6, memory=6, max_step=1.5, rescales=True)
    """Of one round. Without its proximal term, prices run to where the selected arcs no longer hold them."""
    noise: float = 0.0002
    """On each copy's cost on each machine. It tells dives apart, and identical jobs and machines."""
    first_reinforcement: float = 0.002
    """What a place earns for holding all of its job, at first ..."""
    last_reinforcement: float = 0.016
    """... and at last ..."""
    reinforcing_rounds: int = 30
    """... which is after so many rounds."""
    decided_share: float = 0.7
    """A copy with this share of its flow in one place counts as decided."""
    pushed_share: float = 0.85
    """A push has succeeded at this share."""
    push_step: float = 0.012
    """A push grows by this in each round."""
    max_push: float = 0.2
    """At this size it has failed ..."""
    push_back: float = 1.2
    """... and so many times as much is taken back."""
    pushes_per_undecided: float = 0.1
    """More pushes at once get in each other's way."""
    min_pushes: int = 2
    """So many more may always be under way."""
    patience: int = 30
    """Rounds without a further decision. Pushing on only bends the plan out of shape."""
    placing_reward: float = 10.0
    """What a dive's plan would pay to leave one job fewer unplaced."""
    first_dives: int = 5
    """So many go ahead of any other work of a search."""
    time_reserve: float = 2.5
    """A dive begins only with so many times the last one's seconds left."""
    work_share: float = 0.25
    """Of the search's work."""
    leading_work_share: float = 0.8
    """The same, once a dive has come close to the best plan ..."""
    leading_margin: float = 0.1
    """... which is within this share of the gap."""
    polishing_temperature: HotCold = HotCold(hot=0.003, cold=0.0006)
    """Hotter would undo what the dive has found."""
    polishing_work: float = 5e5
    """For each job."""


@dataclass(frozen=True)
class AnnealingParams:
    """The annealer of general instances."""

    # Temperatures
    hot_acceptance: float = 0.015
    """A cooling starts where this share of the reordering moves go uphill and are accepted. Hotter is mere noise."""
    min_temperature: float = 0.1
    """It is at least this, since a few jobs that trade places freely can make a frozen plan seem hot ..."""
    min_penalised_temperature: float = 0.25
    """... or this, where jobs pay for being late, moved or left out ..."""
    max_temperature: float = 2.0
    """... and at most this, since a few jobs may accept no move at all."""
    gap_temperature: float = 0.3
    """Except under a demand charge, it is also at most this share of the gap ..."""
    least_gap_temperature: float = 0.25
    """... which may lower it to this share of its minimum."""
    warming_gain: float = 0.25
    """How much of the error in the acceptance one round corrects."""
    cooling_ratio: float = 1.8
    """The temperature falls by this times the root of the jobs. More jobs have finer differences to settle."""
    min_cooling_ratio: float = 5.0
    quench_depth: float = 0.02
    """The quench then multiplies it by this."""

    # A cooling's phases, as shares of it
    warming_share: float = 0.05
    quench_share: float = 0.07
    polish_share: float = 0.015
    first_polish_work: float = 1e5
    """For each job. A draft, such as yesterday's plan, may need no more than that."""
    coupled_growth: float = 6.0
    """Where machines are coupled, no proof waits for early plans, so coolings grow faster ..."""
    coupled_patience: float = 5.0
    """... and they may be so many times longer, as may the wait for a better plan."""

    # Rounds and reviews
    warming_rounds: int = 20
    rounds_per_cooling: int = 200
    min_round_work: float = 1e6
    max_round_work: float = 2e7
    work_between_rounds: float = 3e5
    review_work: int = 120_000
    """Between two reviews, which find the best plans and move the weights. A larger instance adds the next two."""
    review_work_per_job: int = 200
    review_work_per_cell: int = 30

    # Moves
    retiming_share: float = 0.15
    """Of the work. The rest goes to moves that reorder jobs."""
    yield_exponent: float = 0.9
    """A neighbourhood's share grows with this power of the change that it has lately brought for its work ..."""
    least_yield: float = 0.1
    """... plus this much of the mean, so that none is forgotten."""
    yield_memory: float = 0.9
    pull_share: float = 0.2
    """How often jobs that ran back to back with a moved one follow it."""
    lag_share: float = 0.06
    """How often a move takes along the jobs whose lags it would break ..."""
    longest_wait_share: float = 0.18
    """... and how often if there are longest waits, which few other moves keep."""
    absent_share: float = 0.08
    """How often a reordering begins with an absent job, if there is one."""
    guided_places: int = 12
    """Of the 16 places that a job remembers, so many are drawn by their reduced costs ..."""
    softness: float = 0.04
    """... and one whose reduced cost is so many temperatures higher is a third as likely."""
    saving_memory: float = 0.99
    """A move is dropped early if it would need more than the load has lately saved. That fades so with each review."""

    # The site's bill
    peak_spread: HotCold = HotCold(hot=0.55, cold=0.16)
    """A demand charge is spread over this share of its intervals. Any steeper, and jobs freeze."""
    peak_markup: float = 1.4
    """The factor on a demand charge's price at the start of a cooling."""
    peak_weight_rise: float = 1.0018
    """An interval's weight rises so in each review that finds it above the level."""
    surplus_minutes: int = 15
    """The solar surplus is priced on the mean load of so long ..."""
    max_exact_surplus_steps: int = 500
    """... unless the horizon is this short."""

    # Broken constraints, with penalties in temperatures
    lag_penalty: float = 5.0
    """For breaking a lag, or overlapping with a rival, by one job's length."""
    least_violation: float = 0.05
    """The share of a job's length that is added to each such violation."""
    overload_penalty: float = 100.0
    """For exceeding a capacity by a typical demand for one job's length."""
    absence_penalty: float = 1.3
    """For leaving out a job that has to run, on top of its price."""
    absences: HotCold = HotCold(hot=2.0, cold=0.3)
    """Its weights fall so that about so many jobs are absent at once."""
    complete_from: float = 0.3
    """From this far into the quench, no job is absent that fits."""
    weight_rise: float = 1.01
    """A constraint's weight rises so in each review that finds it broken."""
    max_weight: float = 1e4
    hot_violation_share: float = 0.1
    """Weights fall so that at first each constraint is broken for about this share of the time ..."""
    cold_violations: float = 0.9
    """... and at last only so many are broken at once."""
    strict_heat: float = 0.3
    """Below this heat, all penalties rise ..."""
    strictness_rise: float = 1.1
    """... by this factor in each round ..."""
    valid_share: float = 0.2
    """... in which fewer of the reviews found the plan valid."""
    max_strictness: float = 1e6
    max_pressure: float = 20.0
    """The most that a job's length of busy time is charged, to make room for jobs that stay absent."""


@dataclass(frozen=True)
class EngineParams:
    """All of the engine's parameters."""

    problem: ProblemParams = ProblemParams()
    bound: BoundParams = BoundParams()
    multipliers: MultiplierParams = MultiplierParams()
    fluid: FluidParams = FluidParams()
    capacity_duals: CapacityDualParams = CapacityDualParams()
    columns: ColumnParams = ColumnParams()
    pricing: PricingParams = PricingParams()
    branching: BranchingParams = BranchingParams()
    flows: FlowParams = FlowParams()
    starts: StartParams = StartParams()
    search: SearchParams = SearchParams()
    ruin_recreate: RuinRecreateParams = RuinRecreateParams()
    dives: DiveParams = DiveParams()
    annealing: AnnealingParams = AnnealingParams()


DEFAULT_ENGINE_PARAMS = EngineParams()

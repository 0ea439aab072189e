"""The experiments by name, with what each shows."""

from optim.benchmarks._reproduce import continuous_weights, cute, discrete_weights, dlm, em, novel, sat
from optim.benchmarks._reproduce.experiment import Experiment

EXPERIMENTS: dict[str, tuple[str, Experiment]] = {
    "paths": ("trajectories that diverge, oscillate and converge", continuous_weights.PATHS),
    "weights": ("static and adaptive weights on problem 2.3", continuous_weights.STARTS),
    "weights-others": ("static and adaptive weights on five more", continuous_weights.PROBLEMS),
    "discrete-paths": ("trajectories on a grid", discrete_weights.PATHS),
    "discrete-weights": ("static and adaptive weights on a grid", discrete_weights.STARTS),
    "novel": ("Novel on Floudas and Pardalos's problems", novel.TABLE),
    "em": ("the electromagnetism-like search on g01 to g11", em.TABLE),
    "em-profiles": ("Hooke-Jeeves against random local search", em.PROFILES),
    "success": ("how often DLM and CSA reach the optimum", dlm.SUCCESS),
    "strategies": ("what each of DLM's strategies adds", dlm.STRATEGIES),
    "run-length": ("the cost of a success, by the length of a run", dlm.RUN_LENGTH),
    "time-quality": ("DLM's results against its time", dlm.TIME_QUALITY),
    "cute": ("DLM and CSA on the CUTE problems", cute.TABLE),
    "sat": ("the flips of the three procedures for SAT", sat.TABLES),
    "sat-spread": ("how the flips vary from run to run", sat.SPREAD),
    "sat-traps": ("when to avoid traps", sat.TRAPS),
}

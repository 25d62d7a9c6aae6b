"""Method `frh`: assign the jobs, roll a window over each machine, then reopen windows across machines."""

from cpsched.model import Instance, Schedule
from cpsched.solvers.cp.exact import solve_in_rounds
from cpsched.solvers.cp.frh.reopening import reopen_windows
from cpsched.solvers.cp.frh.rolling import roll
from cpsched.solvers.cp.preparation import STEP, WINDOW, prepare
from cpsched.solvers.run import Run
from cpsched.solvers.start import simple_plan

ROLLING_SHARE = 0.6


def solve_frh(instance: Instance, run: Run) -> None:
    window, step = run.settings.window_and_step(WINDOW, STEP)
    if (priced := prepare(instance, run, "frh")) is None:
        return
    if not priced.is_rolled:
        rolled = roll(priced, run, window, step, ROLLING_SHARE * run.remaining)
        if run.should_stop():
            return
        _complete(instance, run, priced.problem.schedule(rolled))
    reopen_windows(priced, run, window)
    # Time is left only if there is no plan to reopen, or if a window has grown to hold every job.
    solve_in_rounds(priced, run)


def _complete(instance: Instance, run: Run, rolled: Schedule) -> None:
    """Fit in what the windows left over. If it does not fit, give up ever more of their latest rows."""
    rows = sorted(rolled, key=lambda row: row.end)
    for kept in dict.fromkeys(len(rows) * eighths // 8 for eighths in (8, 7, 6, 4)):
        if run.should_stop():
            return
        if (schedule := simple_plan(instance, tuple(rows[:kept]))) is not None:
            run.offer(schedule)
            if kept < instance.copies:
                run.notes.append(
                    f"The rolling window placed {kept} of {instance.copies} jobs; the rest were fitted in afterwards."
                )
            return
    run.notes.append("The rolling window reached a dead end, so its plan was dropped.")

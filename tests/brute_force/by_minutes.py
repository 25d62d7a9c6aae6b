"""The optimum under every rule, by trying all that each machine can do in each minute.

Plans that bring the shop into the same state are compared, and one is dropped if it cannot end up cheaper.
"""

from collections import defaultdict
from functools import cache, partial
from math import inf
from typing import NamedTuple

from cpsched import Assignment, Rest
from tests.brute_force.meter import Meter, exact_sum


class Plan(NamedTuple):
    cost: float
    schedule: tuple
    rests: tuple


class Minute(NamedTuple):
    """What a machine takes in one minute."""

    kw: float
    is_setup: bool = False
    needs: tuple = ()


class Status(NamedTuple):
    """Of one machine."""

    ahead: tuple
    """The minutes that it is committed to."""
    state: str | None
    """The rest state that it is in after those."""
    job: int | None
    """The job that it is set up for after those."""
    family: str | None


class Move(NamedTuple):
    status: Status
    cost: float = 0
    takes: int | None = None
    """The job whose setup begins."""
    runs: int | None = None
    """The job whose processing begins."""
    events: tuple = ()


@cache
def best_plan(instance):
    """A cheapest plan, or None."""
    jobs, meter = instance.jobs, Meter(instance)
    moves = cache(lambda *key: list(_moves(instance, *key)))
    first = tuple(Status(_under_way(instance, m), m.starts_in, None, m.family) for m in instance.machines)
    copies = tuple(job.quantity for job in jobs)
    overdue = sum(phase.late_cost for machine in instance.machines for phase in machine.committed)
    # A state: the machines, and for each job its copies not yet set up, those not yet begun, its earliest start, and
    # its last end if a longest wait counts from that.
    layer = {(first, (copies, copies, (0,) * len(jobs), (0,) * len(jobs))): [(overdue, meter.fresh, None)]}
    for minute in range(instance.horizon):
        following = defaultdict(list)
        operating_cost = cache(partial(_operating_cost, *_terms(instance, minute)))
        work_left = cache(partial(_work_left, jobs, minute))
        advance = cache(partial(meter.advance, minute))
        missed = [number for number, job in enumerate(jobs) if _is_missed(instance, job, minute)]
        for (statuses, work), labels in layer.items():
            if any(work[1][number] for number in missed):
                continue
            ways = [((), work, 0, (), ())]
            for index, status in enumerate(statuses):
                ways = [
                    ((*done, then), left, cost + move.cost, (*taken, takes), events + move.events)
                    for done, before, cost, taken, events in ways
                    for move, takes, then in moves(index, status, minute)
                    if (left := work_left(before, move.takes, move.runs, len(move.status.ahead)))
                ]
            for done, (to_set_up, to_begin, earliest, ends), cost, taken, events in ways:
                if (operating := operating_cost(taken)) is not None:
                    state = done, (to_set_up, to_begin, tuple(t if t > minute + 1 else 0 for t in earliest), ends)
                    kw = sum(each.kw for each in taken)
                    for spent, readings, history in labels:
                        paid, readings = advance(kw, readings)
                        meter.keep(following[state], (spent + cost + operating + paid, readings, (history, events)))
        layer = following
    endings = [ending for state, labels in layer.items() for ending in _endings(instance, state, labels)]
    if not endings:
        return None
    cost, history = min(endings, key=lambda ending: ending[0])
    return Plan(cost - meter.without_machines(), *_replay(instance, history))


def _is_missed(instance, job, minute):
    """Whether it must run, and could not end in time even if its processing began now."""
    end = minute + min(option.processing_minutes for option in job.options)
    return job.skip_price is None and end > min(instance.horizon, inf if job.deadline is None else job.deadline)


def _under_way(instance, machine):
    minutes = [Minute(p.kw, p.is_setup, p.needs) for p in machine.committed for _ in range(p.minutes)]
    return tuple(minutes[: instance.horizon])


def _operating_cost(limits, prices, taken):
    """What the resources cost in a minute in which each machine takes this, or None if that exceeds a limit."""
    amounts = _amounts(taken)
    if any(amounts[name] > limit for name, limit in limits.items()):
        return None
    return sum(price * float(amounts[name]) for name, price in prices.items()) / 60


def _amounts(taken):
    """By a resource's name, or by a key of the instance in a tuple."""
    amounts = defaultdict(int)
    amounts["kw",] = exact_sum(tuple(each.kw for each in taken))
    amounts["setters",] = sum(each.is_setup for each in taken)
    for need in (need for each in taken for need in each.needs):
        amounts[need.resource] += exact_sum((need.amount,))
    return amounts


def _terms(instance, minute):
    """The limits, raised to what the shop takes anyway while work is under way, and the resources' prices."""

    def limit(value):
        return inf if value is None else exact_sum((value,))

    period = [period for period in instance.periods for _ in range(period.minutes)][minute]
    room = max(limit(period.import_limit_kw) + exact_sum((-period.base_kw, period.solar_kw)), 0)
    limits, prices = {("kw",): min(limit(instance.power_cap_kw), room), ("setters",): limit(instance.setters)}, {}
    for resource in instance.resources:
        sources = [*(entry for entry in resource.calendar if minute in range(*entry.span)), resource]
        limits[resource.name] = limit(next((each.capacity for each in sources if each.capacity is not None), None))
        prices[resource.name] = next(each.price for each in sources if each.price is not None)
    if any(len(_under_way(instance, machine)) > minute for machine in instance.machines):
        anyway = []
        for machine in instance.machines:
            staying = next((s.kw for s in machine.rest_states if s.name == machine.starts_in), machine.idle_kw)
            anyway.append((_under_way(instance, machine)[minute:] or [Minute(staying)])[0])
        limits = {name: max(most, _amounts(anyway)[name]) for name, most in limits.items()}
    return {name: most for name, most in limits.items() if most < inf}, prices


def _needs(option, *phases):
    return tuple(need for need in option.needs if need.during in ("throughout", *phases))


def _moves(instance, index, status, minute):
    """All that a machine can do in a minute: the move, what it draws, and the status after it."""
    for move in _commitments(instance, instance.machines[index], Move(status), minute):
        if 0 < len(ahead := move.status.ahead) <= instance.horizon - minute:
            yield move, ahead[0], move.status._replace(ahead=ahead[1:])


def _commitments(instance, machine, move, minute, seen=()):
    """The move itself, and every way to carry it on through steps that take no time."""
    status = move.status
    if status not in seen:
        yield move
        for step in () if status.ahead else _steps(instance, machine, status, minute):
            takes = move.takes if step.takes is None else step.takes
            longer = step._replace(takes=takes, events=move.events + step.events)
            yield from _commitments(instance, machine, longer, minute, (*seen, status))


def _steps(instance, machine, status, minute):
    def draw(kw, minutes=1, **changes):
        return status._replace(ahead=(Minute(kw),) * minutes, **changes)

    states = {state.name: state for state in machine.rest_states}
    if status.state is not None:
        state = states[status.state]
        yield Move(draw(state.kw))
        event = machine.name, "up", minute + state.up_minutes
        yield Move(draw(state.up_kw, state.up_minutes, state=None), events=(event,))
    elif status.job is not None:
        option = next(option for option in instance.jobs[status.job].options if option.machine == machine.name)
        waiting = Minute(machine.idle_kw, False, _needs(option))
        if instance.setup_mode == "disjointed":
            yield Move(status._replace(ahead=(waiting,)))
        yield from _processing(instance, machine, option, waiting, status, minute)
    else:
        yield Move(draw(machine.idle_kw))
        for name, state in states.items():
            event = machine.name, "down", name, minute
            yield Move(draw(state.down_kw, state.down_minutes, state=name), events=(event,))
        yield from _setups(instance, machine, status, minute)


def _is_down(machine, minute):
    return any(start <= minute < end for start, end in machine.unavailable)


def _setups(instance, machine, status, minute):
    for number, job in enumerate(instance.jobs):
        for option in (option for option in job.options if option.machine == machine.name):
            length = 0 if job.family is not None and job.family == status.family else option.setup_minutes
            length = machine.changeovers.get(status.family, {}).get(job.family, length)
            windows, end = instance.setup_windows, minute + length
            is_staffed = not length or windows is None or any(a <= minute and end <= b for a, b in windows)
            is_up = not any(_is_down(machine, t) for t in range(minute, end))
            if is_staffed and is_up and minute >= (job.release or 0):
                ahead = (Minute(option.setup_kw, True, _needs(option, "setup")),) * length
                yield Move(Status(ahead, None, number, job.family), 0, number, None, ((machine.name, "setup", minute),))


def _processing(instance, machine, option, waiting, status, minute):
    job = instance.jobs[status.job]
    powers = [part.kw for part in option.profile for _ in range(part.minutes)]
    ahead = []
    for kw in powers or [option.processing_kw] * option.processing_minutes:
        while _is_down(machine, minute + len(ahead)):
            if not job.may_pause:
                return
            ahead.append(waiting)
        ahead.append(Minute(kw, False, _needs(option, "processing")))
    end = minute + len(ahead)
    if minute >= (job.ready or 0) and (job.deadline is None or end <= job.deadline):
        late = 0 if job.due is None else max(end - job.due, 0) * job.late_price / 60
        stays = any((place.machine, place.processing_start) == (machine.name, minute) for place in job.planned)
        event = machine.name, "run", job.name, minute, end
        cost = option.price + late + (0 if stays else job.move_price)
        yield Move(status._replace(ahead=tuple(ahead), job=None), cost, None, status.job, (event,))


def _work_left(jobs, minute, work, takes, runs, minutes):
    """None if the move takes a copy that is not there, or does not wait as it must."""
    to_set_up, to_begin, earliest, ends = work
    if takes is not None:
        if not to_set_up[takes]:
            return None
        to_set_up = tuple(count - (number == takes) for number, count in enumerate(to_set_up))
    if runs is not None:
        job, end = jobs[runs], minute + minutes
        awaited = {link.job for link in job.after}
        if earliest[runs] > minute or any(n and j.name in awaited for j, n in zip(jobs, to_begin, strict=True)):
            return None
        last_ends = {each.name: last for each, last in zip(jobs, ends, strict=True)}
        if any(minute > last_ends[link.job] + link.max_wait_minutes for link in _limited(job)):
            return None
        to_begin = tuple(count - (number == runs) for number, count in enumerate(to_begin))
        earliest = tuple(
            max([since, *(end + link.wait_minutes for link in later.after if link.job == job.name)])
            for later, since in zip(jobs, earliest, strict=True)
        )
        last_ends[job.name] = max(last_ends[job.name], end)
        counted = {link.job for later, left in zip(jobs, to_begin, strict=True) if left for link in _limited(later)}
        ends = tuple(last if name in counted else 0 for name, last in last_ends.items())
    return to_set_up, to_begin, earliest, ends


def _limited(job):
    return [link for link in job.after if link.max_wait_minutes is not None]


def _endings(instance, state, labels):
    statuses, (_, to_begin, _, _) = state
    left_out = [(job, count) for job, count in zip(instance.jobs, to_begin, strict=True) if count]
    if any(job.skip_price is None for job, _ in left_out) or any(status.job is not None for status in statuses):
        return
    events = ()
    for machine, status in zip(instance.machines, statuses, strict=True):
        ways = _commitments(instance, machine, Move(status), instance.horizon)
        done = [m for m in ways if not m.status.ahead and machine.ends_in in (None, m.status.state)]
        if not done:
            return
        events += done[0].events
    for spent, _, history in labels:
        yield spent + sum(job.skip_price * count for job, count in left_out), (history, events)


def _replay(instance, history):
    events = []
    while history:
        history, latest = history
        events[:0] = latest
    resting = {machine.name: (machine.starts_in, None) for machine in instance.machines if machine.starts_in}
    set_up, schedule, rests = {}, [], []
    for machine, kind, *facts in events:
        if kind == "setup":
            set_up[machine] = facts[0]
        elif kind == "run":
            schedule.append(Assignment(facts[0], machine, set_up[machine], *facts[1:]))
        elif kind == "down":
            resting[machine] = facts
        else:
            rests.append(Rest(machine, *resting.pop(machine), *facts))
    return tuple(schedule), (*rests, *(Rest(machine, *facts, None) for machine, facts in resting.items()))

"""The combinations that make a model. Each rule names, as its arguments, the factors that it looks at."""

import inspect

from .factors import DISTRIBUTION, JOBS_OF_SIZE_0, NONE, PROCESSES, parameter_of


def _is(off, *rules):
    return off.split()[0] in rules


def a_process_alone_has_no_jobs(jobs, input):
    return (input in PROCESSES) == (jobs == NONE)


def arrivals_are_counted_only_if_finitely_many(off, input):
    return not (_is(off, "FirstArrival", "NPolicy") and (input in PROCESSES or input == "jobs and a process"))


def a_count_needs_jobs_alone(input, observe):
    return observe != "count" or input in ("CompoundPoisson", "two streams")


def a_count_needs_a_rule_that_ignores_sizes(off, observe):
    return observe != "count" or not _is(off, "Threshold", "Workload", "AlwaysOn")


def always_on_has_no_setup(off, setup):
    return not _is(off, "AlwaysOn") or setup == NONE


def always_on_has_one_rate(off, costs):
    return not _is(off, "AlwaysOn") or costs != "rate formula"


def a_search_needs_a_parameter(off, command):
    return command != "over" or parameter_of(off) is not None


def a_simulation_needs_a_rule_and_jumps(off, input, command):
    return command != "simulate" or not (_is(off, "Workload") or input == "Exponent")


def first_job_is_known(jobs, input):
    """Whether the jobs' own law is that of V under FirstArrival."""
    return input == "CompoundPoisson" and jobs not in JOBS_OF_SIZE_0


def a_distribution_needs_a_start_that_some_rule_gives(off, jobs, input, command):
    """For another law of V the formulas still hold, but the time spent at some levels may be negative."""
    return not (_is(off, "Workload") and command in DISTRIBUTION) or first_job_is_known(jobs, input)


RULES = (
    a_process_alone_has_no_jobs,
    arrivals_are_counted_only_if_finitely_many,
    a_count_needs_jobs_alone,
    a_count_needs_a_rule_that_ignores_sizes,
    always_on_has_no_setup,
    always_on_has_one_rate,
    a_search_needs_a_parameter,
    a_simulation_needs_a_rule_and_jumps,
    a_distribution_needs_a_start_that_some_rule_gives,
)
_ARGUMENTS = {rule: tuple(inspect.signature(rule).parameters) for rule in RULES}


def allowed(choices):
    """Whether no rule forbids these values, which may be those of only some of the factors."""
    return all(
        rule(*(choices[factor] for factor in factors))
        for rule, factors in _ARGUMENTS.items()
        if all(factor in choices for factor in factors)
    )

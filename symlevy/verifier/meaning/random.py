"""The meaning of E, P and Var: evaluated over a known law, and linear over an unknown one."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symlevy.core.special import put
from symlevy.core.symbols import SEEN
from symlevy.core.tidy import terms
from symlevy.errors import InputError
from symlevy.laws.base import Law
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.facts import NoClosedForm, by_cases, joined
from symlevy.verifier.calculus.means import expectation, exponential_moments
from symlevy.verifier.calculus.unknowns import OMEGA, Given, Mean, is_random, linear
from symlevy.verifier.meaning.binders import Binders


def variables_in(expr: sp.Basic) -> list[sp.Expr]:
    outside = put(expr, dict.fromkeys(expr.atoms(Mean), sp.Dummy()))
    return [node for node in sp.ordered(outside.atoms(AppliedUndef)) if node.args[-1:] == (OMEGA,)]


class Meaning(Binders):
    """The whole meaning of a tree."""

    def _role(self, variable: sp.Expr) -> str | None:
        """Which of the model's random variables this is."""
        known = self.model and variable.name not in self.context.random and len(variable.args) == 1
        return self.context.variables.get(variable.name) if known else None

    def law_of(self, variable: sp.Expr) -> Law | None:
        if self.model and (role := self._role(variable)) in ("V", "N", "S"):
            system = self.model.open_in(self._model_values()).system
            self.model.conditions += [
                self.model.settle(c, self._model_values()) for c in (*system.conditions, *system.generic)
            ]
            if role == "S":
                return (system.input.arrivals() or (None, None))[1]
            return system.V if role == "V" else system.observed
        return self.context.random.get(variable.name) if len(variable.args) == 1 else None

    def _split(self, node: Node) -> tuple[list[Node], list[Node]]:
        items = list(node.args)
        return (items[:-1], list(items[-1].args)) if items[-1].kind == "given" else (items, [])

    def _random(self, node: Node) -> sp.Expr:
        """The mean of the kind that the node is, given what stands after its bar."""
        (items, given), start = self._split(node), len(self.needs)
        self.inside_mean += 1
        try:
            events = [
                self.truth(item)
                for item in given
                if item.is_logical or (node.kind == "chance" and not items[0].is_logical)
            ]
            known = [
                self(item)
                for item in given
                if not item.is_logical and (node.kind != "chance" or items[0].is_logical)
            ]
            if node.kind == "chance":
                values = [self.indicator(joined(sp.And, map(self.truth, items)))]
            else:
                values = [self(item) for item in items if not item.is_logical]
                values[:1] = [
                    value * self.indicator(joined(sp.And, (self.truth(x) for x in items if x.is_logical)))
                    for value in values[:1]
                ]
        finally:
            self.inside_mean -= 1
        if len(values) != (2 if node.kind == "covariance" else 1):
            raise InputError("E and Var take one formula, and Cov takes two.")
        # Over a known law, the mean itself shows where its argument is not defined.
        self.needs[start:] = [
            need
            for need in self.needs[start:]
            if not any(
                self.law_of(x) or self._role(x)
                for c in (need.condition, *need.guards)
                for x in variables_in(c)
            )
        ]
        event = self.indicator(joined(sp.And, events))

        def mean(value: sp.Expr) -> sp.Expr:
            if node.label or known:
                self.opaque["a mean under another measure" if node.label else "a mean given a variable"] = (
                    None
                )
                return self._conditional(value * event, known, node.label) * (
                    self.power(self._conditional(event, known, node.label), sp.S.NegativeOne) if events else 1
                )
            return self.mean(value * event) * self.power(self.mean(event), sp.S.NegativeOne)

        if node.kind in ("variance", "covariance"):
            return mean(values[0] * values[-1]) - mean(values[0]) * mean(values[-1])
        return mean(values[0])

    of_mean = of_chance = of_variance = of_covariance = _random

    def _conditional(self, value: sp.Expr, known: list[sp.Expr], label: str) -> sp.Expr:
        def one(term: sp.Expr) -> sp.Expr:
            if label:
                return (
                    term
                    if term == 1
                    else Mean(term * sp.Function(f"⟨weight {label}⟩", positive=True)(OMEGA, *known))
                )
            seen = [
                f for f in sp.Mul.make_args(term) if not is_random(put(f, dict.fromkeys(known, sp.Dummy())))
            ]
            rest = term / sp.Mul(*seen)
            return sp.Mul(*seen) * (rest if rest == 1 else Given(rest, *known))

        return linear(value, OMEGA, one)

    def mean(self, value: sp.Expr) -> sp.Expr:
        if not is_random(value):
            return value
        if all(self.law_of(x) or self._role(x) == "R" for x in variables_in(value)) and not value.has(Given):
            return self.converging(self._over_laws(value))
        return linear(value, OMEGA, self._of_term)

    def _over_laws(self, value: sp.Expr) -> sp.Expr:
        found = {self._role(x) or x.name: x for x in variables_in(value)}
        if self.model and found.keys() & {"R", "N"}:
            model, values = self.model, self._model_values()
            counted = model.quantities.system.counted
            seen = found.get("N" if counted else "V") or self.random_variable(
                next(k for k, role in self.context.variables.items() if role == ("N" if counted else "V")), []
            )
            if "R" in found:
                value = put(
                    value,
                    {found["R"]: put(model.settle(model.open_in(values).policy.rate, values), {SEEN: seen})},
                )
            if counted and "V" in found:  # V given N has known moments
                v, policy = sp.Dummy(positive=True), model.open_in(values).policy
                powers = terms(put(value, {found["V"]: v}), v)
                if any(kernel != 1 or n < 0 for n, kernel in powers):
                    return self._unknown_mean(value)
                value = sp.Add(
                    *(
                        c * put(model.settle(policy.given(n), values), {SEEN: seen})
                        for (n, _), c in powers.items()
                    )
                )
        variables = variables_in(value)
        if len(variables) > 1 and any(
            len(variables_in(term)) > 1 for term in sp.Add.make_args(sp.expand_mul(value))
        ):
            names = " and ".join(x.name for x in variables)
            self.assume(f"{names} are independent")
            self.loose[names] = None
        for x in variables:
            law, v = self.law_of(x), sp.Dummy(x.name, positive=True)
            assert law is not None
            self.declared += tuple(law.conditions)
            share, positive = law.without_zero()
            at_zero = 0 if share == 1 else (1 - share) * put(value, {x: sp.S.Zero})
            value = at_zero + share * expectation(
                positive, put(value, {x: v}), v, self.facts.given(*law.conditions)
            )
            own = self._model_values() if self.model else {**self.symbols, **self.moving}
            value = put(value, {each: own[each.name] for each in law.symbols if each.name in own})
            if self._role(x) and self.context.manuscript and x.name not in self.context.aliases:
                self.loose[x.name] = None
            self.unknown.pop(x.name, None)
        return value

    declared: tuple[sp.Basic, ...] = ()  # what the declared laws assume

    def _of_term(self, term: sp.Expr) -> sp.Expr:
        variables = variables_in(term)
        if not variables or (
            all(self.law_of(x) or self._role(x) == "R" for x in variables) and not term.has(Given)
        ):
            return self.mean(term)
        if isinstance(term, Given):
            return self.mean(term.args[0])
        if (
            isinstance(term, sp.Sum)
            and not is_random(sp.Tuple(*term.limits))
            and term.limits[-1][2] is not sp.oo
        ):
            return sp.Sum(self.mean(term.function), *term.limits)
        if len(variables) == 1 and (role := self._role(variables[0])):
            v = sp.Dummy(nonnegative=True)
            return by_cases(
                lambda facts: self._of_quantities(
                    role, put(facts(term), {variables[0]: v}), v, variables[0].name
                ),
                self.facts,
                lambda _: self._unknown_mean(term),
            )
        return self._unknown_mean(term)

    def _of_quantities(self, role: str, term: sp.Expr, v: sp.Symbol, name: str) -> sp.Expr:
        """For the off period or a workload, of which moments, the transform and the tail are known."""
        assert self.model is not None
        tests = [test for test in term.atoms(sp.Rel) if test.has(v)]
        if (
            role == "W"
            and len(tests) == 1
            and isinstance(term, sp.Piecewise)
            and [p for p, _ in term.args] == [1, 0]
        ):
            test = tests[0] if tests[0].lhs == v else tests[0].reversed
            if (
                test.lhs != v
                or test.rhs.has(v)
                or not (test.rel_op in (">", "<=") or (test.rel_op == "==" and test.rhs == 0))
            ):
                raise NoClosedForm
            value = self.quantity("tail" if test.rel_op == ">" else "cdf", [test.rhs])
        else:
            parts = [
                (c, self.model.random_mean(role, n, q, self._model_values()))
                for c, n, q in exponential_moments(term, v)
            ]
            if any(part is None for _, part in parts):
                raise NoClosedForm
            for _, _, q in exponential_moments(term, v):
                self.need(q, ">=")
            value = sp.Add(*(c * part for c, part in parts))
        self.unknown.pop(name, None)
        return value

    def _unknown_mean(self, term: sp.Expr) -> sp.Expr:
        if any(self.law_of(x) or self._role(x) for x in variables_in(term)):
            self.opaque["a mean that the model does not give"] = None
        self.assume("means under an unknown law are finite")
        return Mean(term)

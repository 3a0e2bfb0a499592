"""The constructors that Python, model files and the command line share."""

from symlevy.inputs.base import Drift
from symlevy.inputs.compound import CompoundPoisson
from symlevy.inputs.custom import Exponent, LevyMeasure
from symlevy.inputs.tempered import GammaProcess, InverseGaussianProcess, TemperedStable
from symlevy.laws.combined.mixture import Mixture
from symlevy.laws.named.beta import Beta
from symlevy.laws.named.density import Density
from symlevy.laws.named.discrete import Deterministic, Discrete
from symlevy.laws.named.empirical import Empirical
from symlevy.laws.named.gamma import Erlang, Exponential, Gamma
from symlevy.laws.named.geometric import Geometric
from symlevy.laws.named.inverse_gaussian import InverseGaussian
from symlevy.laws.named.lognormal import LogNormal
from symlevy.laws.named.pareto import Pareto
from symlevy.laws.named.poisson import PositivePoisson
from symlevy.laws.named.triangular import Triangular
from symlevy.laws.named.uniform import Uniform
from symlevy.laws.named.weibull import Weibull
from symlevy.off.rules import FirstArrival, NPolicy, Threshold, Vacations, Workload
from symlevy.syntax.component import Component

CONSTRUCTORS: dict[str, type[Component]] = {
    kind.__name__: kind
    for kind in (
        *(
            Exponential,
            Uniform,
            Deterministic,
            Discrete,
            Geometric,
            Erlang,
            Gamma,
            Pareto,
            LogNormal,
            Weibull,
        ),
        *(InverseGaussian, Beta, Triangular, PositivePoisson, Mixture, Empirical, Density),
        *(
            CompoundPoisson,
            Drift,
            GammaProcess,
            InverseGaussianProcess,
            TemperedStable,
            LevyMeasure,
            Exponent,
        ),
        *(FirstArrival, NPolicy, Vacations, Threshold, Workload),
    )
}

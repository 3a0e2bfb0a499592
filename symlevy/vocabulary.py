"""The constructors that Python, model files and the command line share."""

from symlevy.inputs.base import Drift
from symlevy.inputs.compound import CompoundPoisson
from symlevy.inputs.custom import Exponent, LevyMeasure
from symlevy.inputs.tempered import GammaProcess, InverseGaussianProcess, TemperedStable
from symlevy.laws.beta import Beta
from symlevy.laws.density import Density
from symlevy.laws.discrete import Deterministic, Discrete
from symlevy.laws.empirical import Empirical
from symlevy.laws.gamma import Erlang, Exponential, Gamma
from symlevy.laws.geometric import Geometric
from symlevy.laws.inverse_gaussian import InverseGaussian
from symlevy.laws.lognormal import LogNormal
from symlevy.laws.mixture import Mixture
from symlevy.laws.pareto import Pareto
from symlevy.laws.poisson import PositivePoisson
from symlevy.laws.triangular import Triangular
from symlevy.laws.uniform import Uniform
from symlevy.laws.weibull import Weibull
from symlevy.off.rules import FirstArrival, NPolicy, Threshold, Vacations, Workload

CONSTRUCTORS: dict[str, type] = {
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

"""Objectives that go through other people's code, as its users call it, keep their certificates."""

from importlib import import_module

import numpy as np
import pytest
from scipy import optimize, stats

import qnverify

# RandomState, because its stream is the same in every release of NumPy.
rng = np.random.RandomState(0)
N = 30
X = np.column_stack([np.ones(N), rng.normal(size=(N, 2))])
ETA = X @ [0.4, 0.7, -0.5]
REAL = ETA + rng.normal(size=N)
BINARY = (ETA + rng.logistic(size=N) > 0).astype(float)
COUNT = rng.negative_binomial(2, 2 / (2 + np.exp(ETA + 0.5)))
INFLATED = rng.poisson(np.exp(1 + ETA / 2)) * (rng.uniform(size=N) > 0.3)
POSITIVE = rng.gamma(3, np.exp(ETA) / 3)
LEVEL = np.digitize(ETA + rng.logistic(size=N), [-0.3, 1.2])
SHARE = rng.beta(6 / (1 + np.exp(-ETA)), 6 / (1 + np.exp(ETA)))
OBSERVED = (rng.uniform(size=N) > 0.25).astype(int)
EXPOSURE = rng.uniform(0.5, 2, N)
HEAVY = 1 + rng.standard_t(3, N)
T = np.linspace(0, 5, N)
NOISE = 0.03 * rng.normal(size=N)
DECAY = 2.5 * np.exp(-T / 1.3) + 0.4 + NOISE
PEAK = 2 * np.exp(-((T - 2.4) ** 2) / 0.6) + NOISE


def library(name):
    pytest.importorskip(name.partition(".")[0])
    return import_module(name)


def sm():
    return library("statsmodels.api")


def smf():
    return library("statsmodels.formula.api")


def frame():
    columns = {"a": X[:, 1], "b": X[:, 2], "group": np.tile(["u", "v"], N // 2)}
    return library("pandas").DataFrame({**columns, "won": BINARY, "count": COUNT, "size": POSITIVE})


def likelihood(model, x0, **options):
    return (lambda p: -model.loglike(p, **options)), x0


def glm(y, family, link=None, **options):
    families = sm().families
    chosen = getattr(families, family)(link and getattr(families.links, link)())
    return sm().GLM(y, X, family=chosen, **options)


def generic_likelihood():
    class Student(library("statsmodels.base.model").GenericLikelihoodModel):
        def nloglikeobs(self, params):
            return -stats.t.logpdf(self.endog, 4, self.exog @ params[:-1], np.exp(params[-1]))

    return likelihood(Student(REAL, X), [0, 0, 0, 0])


def ordinal(distr):
    model = library("statsmodels.miscmodels.ordinal_model").OrderedModel
    return likelihood(model(LEVEL, X[:, 1:], distr=distr), [0, 0, -0.5, 0.1])


def bivariate_normal(p):
    L = np.array([[np.exp(p[2]), 0], [p[3], np.exp(p[4])]])
    return -stats.multivariate_normal(p[:2], L @ L.T).logpdf(np.c_[REAL, X[:, 1]]).sum()


def censored_weibull(p):
    life = stats.weibull_min(p[0], scale=p[1])
    return -life.logpdf(POSITIVE[OBSERVED == 1]).sum() - life.logsf(POSITIVE[OBSERVED == 0]).sum()


def mixture(p):
    data = np.r_[REAL, 6 + HEAVY / 2]
    return -np.log(
        p[0] * stats.norm.pdf(data, p[1]) + (1 - p[0]) * stats.norm.pdf(data, p[2])
    ).sum()


def squares(params, residual):
    """Of the parameters that vary, set one by one as lmfit's own minimiser does."""
    names = [name for name in params if params[name].vary]

    def f(x):
        for name, value in zip(names, x, strict=True):
            params[name].value = value
        return np.sum(residual(params) ** 2)

    return f, [params[name].value for name in names]


def decay_parameters(**specifications):
    params = library("lmfit").create_params(**specifications)
    return squares(params, lambda p: decay(T, **p.valuesdict()) - DECAY)


def fitted(model, data, **start):
    return squares(model.make_params(**start), lambda p: model.eval(p, x=T) - data)


def by_keywords(model, data, **start):
    def f(x):
        return np.sum((model.eval(x=T, **dict(zip(start, x, strict=True))) - data) ** 2)

    return f, list(start.values())


def models():
    return library("lmfit.models")


def decay(x, a=2.0, tau=1.0, c=0.3):
    return a * np.exp(-x / tau) + c


def lineshape(name, x0):
    shape = getattr(library("lmfit.lineshapes"), name)
    return (lambda p: np.sum((shape(T, *p) - PEAK) ** 2)), x0


def metric(name, y, predict):
    loss = getattr(library("sklearn.metrics"), name)
    return (lambda p: loss(y, predict(X @ p))), [0.1, 0.1, 0.1]


def gaussian_process():
    gp = library("sklearn.gaussian_process")
    kernel = gp.kernels.RBF() + gp.kernels.WhiteKernel(0.01)
    model = gp.GaussianProcessRegressor(kernel, optimizer=None).fit(T[::3, None], PEAK[::3])
    return (lambda theta: -model.log_marginal_likelihood(theta)), [0, -4]


def kernel_ridge():
    rbf = library("sklearn.metrics.pairwise").rbf_kernel
    centres = np.array([[1.5], [2.5], [3.5]])
    return (lambda p: np.sum((rbf(T[:, None], centres, p[3]) @ p[:3] - PEAK) ** 2)), [0, 2, 0, 1.5]


def equation_of_state(name):
    energy = getattr(library("ase.eos"), name)
    volumes = np.linspace(12, 22, N)
    data = energy(volumes, -3.7, 0.6, 4.5, 16.5) + NOISE / 10
    return (lambda p: np.sum((energy(volumes, *p) - data) ** 2)), [-3.6, 0.5, 4, 16]


ZERO = [0, 0, 0]
CASES = {
    "Logit": lambda: likelihood(sm().Logit(BINARY, X), ZERO),
    "Probit": lambda: likelihood(sm().Probit(BINARY, X), ZERO),
    "Poisson": lambda: likelihood(sm().Poisson(COUNT, X, exposure=EXPOSURE), ZERO),
    "NegativeBinomial": lambda: likelihood(sm().NegativeBinomial(COUNT, X), [*ZERO, 0.5]),
    "NegativeBinomialP": lambda: likelihood(sm().NegativeBinomialP(COUNT, X, p=1), [*ZERO, 0.5]),
    "GeneralizedPoisson": lambda: likelihood(sm().GeneralizedPoisson(COUNT, X), [*ZERO, 0.5]),
    "MNLogit": lambda: likelihood(sm().MNLogit(LEVEL, X), ZERO * 2),
    "ZeroInflatedPoisson": lambda: likelihood(sm().ZeroInflatedPoisson(INFLATED, X), [-1, 1, 0, 0]),
    "OLS": lambda: likelihood(sm().OLS(REAL, X), ZERO),
    "WLS": lambda: likelihood(sm().WLS(REAL, X, weights=EXPOSURE), ZERO),
    "GLM Binomial": lambda: likelihood(glm(BINARY, "Binomial"), ZERO),
    "GLM cloglog": lambda: likelihood(glm(BINARY, "Binomial", "CLogLog"), ZERO),
    "GLM Poisson": lambda: likelihood(glm(COUNT, "Poisson", var_weights=EXPOSURE), ZERO),
    "GLM Gamma": lambda: likelihood(glm(POSITIVE, "Gamma", "Log"), ZERO, scale=0.4),
    "GLM Gaussian": lambda: likelihood(glm(REAL, "Gaussian"), ZERO),
    "GLM InverseGaussian": lambda: likelihood(
        glm(POSITIVE, "InverseGaussian", "Log"), ZERO, scale=1.0
    ),
    "GenericLikelihoodModel": generic_likelihood,
    "OrderedModel logit": lambda: ordinal("logit"),
    "OrderedModel probit": lambda: ordinal("probit"),
    "BetaModel": lambda: likelihood(
        library("statsmodels.othermod.betareg").BetaModel(SHARE, X), [*ZERO, 1]
    ),
    "PHReg": lambda: likelihood(sm().PHReg(POSITIVE, X[:, 1:], OBSERVED), [0, 0]),
    "PHReg efron": lambda: likelihood(
        sm().PHReg(np.ceil(2 * POSITIVE), X[:, 1:], OBSERVED, ties="efron"), [0, 0]
    ),
    "logit formula": lambda: likelihood(smf().logit("won ~ a + C(group)", frame()), ZERO),
    "poisson formula": lambda: likelihood(smf().poisson("count ~ a * b", frame()), [*ZERO, 0]),
    "ols formula": lambda: likelihood(smf().ols("np.log(size) ~ a + b", frame()), ZERO),
    "Probit of a frame": lambda: likelihood(
        sm().Probit(frame().won, sm().add_constant(frame()[["a"]])), [0, 0]
    ),
    "norm.logpdf": lambda: (lambda p: -stats.norm.logpdf(REAL, X @ p[:3], p[3]).sum(), [*ZERO, 1]),
    "gamma.nnlf": lambda: (lambda p: stats.gamma.nnlf((p[0], 0, p[1]), POSITIVE), [1, 1]),
    "genextreme.nnlf": lambda: (lambda p: stats.genextreme.nnlf(p, REAL), [0.1, 0, 1.5]),
    "beta.logpdf": lambda: (lambda p: -stats.beta.logpdf(SHARE, *p).sum(), [2, 2]),
    "nbinom.logpmf": lambda: (lambda p: -stats.nbinom.logpmf(COUNT, *p).sum(), [1, 0.3]),
    "frozen lognorm": lambda: (
        lambda p: -stats.lognorm(p[0], scale=p[1]).logpdf(POSITIVE).sum(),
        [1, 1],
    ),
    "frozen weibull_min": lambda: (censored_weibull, [1, 2]),
    "multivariate_normal": lambda: (bivariate_normal, [0, 0, 0, 0, 0]),
    "dirichlet": lambda: (lambda p: -stats.dirichlet.logpdf([SHARE, 1 - SHARE], p).sum(), [2, 2]),
    "mixture": lambda: (mixture, [0.5, 1, 6]),
    "Parameters": lambda: decay_parameters(a=2, tau=1, c=0.3),
    "Parameters with bounds": lambda: decay_parameters(
        a={"value": 2, "min": 0}, tau={"value": 1, "min": 0.1, "max": 9}, c=0.3
    ),
    "Parameters with an expression": lambda: decay_parameters(a=2, tau=1, c={"expr": "a / 6"}),
    "Model": lambda: fitted(library("lmfit").Model(decay), DECAY),
    "Model by keywords": lambda: by_keywords(
        library("lmfit").Model(decay), DECAY, a=2, tau=1, c=0.3
    ),
    "GaussianModel": lambda: fitted(
        models().GaussianModel(), PEAK, amplitude=2, center=2.3, sigma=0.6
    ),
    "LorentzianModel by keywords": lambda: by_keywords(
        models().LorentzianModel(), PEAK, amplitude=2, center=2.3, sigma=0.6
    ),
    "CompositeModel": lambda: fitted(
        models().ExponentialModel() + models().ConstantModel(), DECAY, amplitude=2, decay=1, c=0.3
    ),
    "lineshapes.voigt": lambda: lineshape("voigt", [2, 2.3, 0.4]),
    "lineshapes.pvoigt": lambda: lineshape("pvoigt", [2, 2.3, 0.6, 0.1]),
    "mean_squared_error": lambda: metric("mean_squared_error", REAL, lambda u: u),
    "mean_poisson_deviance": lambda: metric("mean_poisson_deviance", COUNT, np.exp),
    "GaussianProcessRegressor": gaussian_process,
    "rbf_kernel": kernel_ridge,
    "eos.birchmurnaghan": lambda: equation_of_state("birchmurnaghan"),
    "t.logpdf of fixed df": lambda: (lambda p: -stats.t.logpdf(HEAVY, 3, *p).sum(), [1, 1]),
}
# fmt: off
MINIMISERS = {
    "Logit": [0.5211040341762, 0.4511139807207, -0.9209372187048],
    "Probit": [0.2911811809754, 0.2180961130637, -0.5135076144648],
    "Poisson": [0.7962802038999, 0.6605117006087, -0.4812416351911],
    "NegativeBinomial": [0.9874545977844, 0.7699056562003, -0.3518996896973, -0.7318082233488],
    "NegativeBinomialP": [1.067374498414, 0.6933093957424, -0.2991699172533, 2.323488995476],
    "GeneralizedPoisson": [1.074017394381, 0.6896029281193, -0.2881233131117, 0.8997195005701],
    "MNLogit": [
        -0.1204722584031, 0.7007715055894, -0.506485200652, 0.3489269377913, 1.088952217628,
        -0.8777300544459,
    ],
    "ZeroInflatedPoisson": [-1.181285808878, 1.138236729336, 0.5418124053697, -0.3615859097699],
    "OLS": [0.2839854667932, 0.4669398114772, -0.4869993754268],
    "WLS": [0.2855564414859, 0.4837611559231, -0.4876895211896],
    "GLM Binomial": [0.5211040341762, 0.4511139807207, -0.9209372187048],
    "GLM cloglog": [-0.07509394721335, 0.1148169228938, -0.483283952439],
    "GLM Poisson": [0.9952196919462, 0.7428795335018, -0.3192138011168],
    "GLM Gamma": [0.4110770244366, 0.641357685612, -0.4648199488121],
    "GLM Gaussian": [0.2839854667932, 0.4669398114772, -0.4869993754268],
    "GLM InverseGaussian": [0.4261741705128, 0.6437043959131, -0.4586851645355],
    "GenericLikelihoodModel": [0.2728625734105, 0.407632409924, -0.4273985185695, -0.2622982030205],
    "OrderedModel logit": [0.7337267444465, -0.6240746805519, -0.8094388839482, 0.1570503254458],
    "OrderedModel probit": [0.4613063097381, -0.3811884132689, -0.4916965970369, -0.3343568838417],
    "BetaModel": [0.2990318288468, 0.3072337463228, -0.2264917414065, 1.724414776681],
    "PHReg": [-0.9451674303364, 0.6597167860245],
    "PHReg efron": [-0.8134486309087, 0.6106907010583],
    "logit formula": [1.370379769853, -1.75133088197, 0.3627495881233],
    "poisson formula": [0.9727391100966, 0.7903712866908, -0.4445011974707, 0.09171947023553],
    "ols formula": [0.2006161087022, 0.6733727594214, -0.3985037207399],
    "Probit of a frame": [0.2405744193047, 0.2331718145626],
    "norm.logpdf": [0.2839854667932, 0.4669398114772, -0.4869993754268, 0.9109465416261],
    "gamma.nnlf": [0.8816141807632, 2.762547405244],
    "genextreme.nnlf": [0.1521697171418, -0.1837173423527, 1.087383501449],
    "beta.logpdf": [2.492692979999, 1.838229830236],
    "nbinom.logpmf": [0.6799115295298, 0.1365308450759],
    "frozen lognorm": [1.115289568735, 1.25273272939],
    "frozen weibull_min": [0.9213912163805, 3.228362470383],
    "multivariate_normal": [
        0.2856850683981, 0.08006113257, 0.152168168545, 0.5334902165961, 0.002456073699052,
    ],
    "dirichlet": [2.492692979999, 1.838229830236],
    "mixture": [0.4837571672709, 0.1658429654714, 6.395252268079],
    "Parameters": [2.482150335191, 1.322614080523, 0.3959166481411],
    "Parameters with bounds": [2.482150335191, 1.322614080523, 0.3959166481411],
    "Parameters with an expression": [2.470160808707, 1.298656119241],
    "Model": [2.482150335191, 1.322614080523, 0.3959166481411],
    "Model by keywords": [2.482150335191, 1.322614080523, 0.3959166481411],
    "GaussianModel": [2.752903854443, 2.392415394463, 0.5479946342897],
    "LorentzianModel by keywords": [3.512939717923, 2.392720856445, 0.5151236796715],
    "CompositeModel": [2.482150335191, 1.322614080523, 0.3959166481411],
    "lineshapes.voigt": [3.234000764893, 2.392516630429, 0.3258904397898],
    "lineshapes.pvoigt": [2.735928984455, 2.392411766309, 0.6467466829523, -0.0228364541673],
    "mean_squared_error": [0.2839854667932, 0.4669398114772, -0.4869993754268],
    "mean_poisson_deviance": [1.018080560744, 0.7266171322195, -0.3517408337806],
    "GaussianProcessRegressor": [-0.2192212004389, -8.131273899727],
    "rbf_kernel": [0.1531667845087, 1.969020580883, -0.1636328570573, 1.596359704534],
    "eos.birchmurnaghan": [-3.699945735762, 0.5999911963676, 4.38393209396, 16.51569551037],
    "t.logpdf of fixed df": [1.147155510314, 1.144155586446],
}
# fmt: on


@pytest.mark.public
@pytest.mark.parametrize("name", CASES)
def test_a_public_objective_is_certified_at_its_minimiser(name):
    result = qnverify.minimize(*CASES[name](), certify=True)
    assert result.certified, result.message
    x = result.x.astype(float)
    np.testing.assert_allclose(x, MINIMISERS[name], rtol=1e-11, atol=1e-12)

    # A fresh objective, so that SciPy sees nothing that the tracer touched.
    options = {"xatol": 1e-8, "fatol": 1e-12, "maxfev": 9000}
    peer = optimize.minimize(*CASES[name](), method="Nelder-Mead", options=options)
    np.testing.assert_allclose(x, peer.x, rtol=1e-5, atol=1e-6)

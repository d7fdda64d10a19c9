"""Fits against closed forms and against scipy's own, and the coverage of their intervals."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import rbd
from rbd.analysis.probability_plot import plotting_positions
from rbd.model.fitting.estimation import Z975, estimate, ranked
from rbd.model.fitting.likelihood import LifeData

# Each law's true parameters, the same law in scipy, and what its `fit` must hold fixed.
LAWS = {
    "exponential": ((0.002,), lambda rate: stats.expon(0, 1 / rate), {"floc": 0}),
    "weibull": ((500, 1.8), lambda scale, shape: stats.weibull_min(shape, 0, scale), {"floc": 0}),
    "lognormal": ((6, 0.7), lambda mu, sigma: stats.lognorm(sigma, 0, math.exp(mu)), {"floc": 0}),
    "normal": ((500, 80), stats.norm, {}),
    "gamma": ((2.5, 200), lambda shape, scale: stats.gamma(shape, 0, scale), {"floc": 0}),
}


def sample(law, size, seed, *, inspected=0.0):
    """Units that are watched for a random time. A share of them is seen only every 100 h."""
    random, (truth, make, _) = np.random.default_rng(seed), LAWS[law]
    lives, watched = make(*truth).rvs(size, random_state=random), random.uniform(300, 1000, size)
    rows = []
    for life, end, seldom in zip(lives, watched, random.random(size) < inspected, strict=True):
        start, end = (life // 100 * 100, end // 100 * 100) if seldom else (life, end)
        rows.append((end, math.inf, 1) if life > end else (start, start + 100 * seldom, 1))
    return LifeData.of(rows)


def log_likelihood(law, data):
    exact = data.starts == data.ends
    with np.errstate(divide="ignore"):
        return data.counts @ np.where(exact, law.logpdf(data.starts), np.log(law.sf(data.starts) - law.sf(data.ends)))


def test_a_constant_rate_is_failures_over_hours():
    data = sample("exponential", 40, 1)
    fit, rate = estimate(data, "exponential"), data.failures / (data.counts @ data.starts)
    factor = math.exp(Z975 / math.sqrt(data.failures))
    assert fit.parameters["rate"] == pytest.approx(rate, rel=1e-7)
    assert fit.intervals["rate"] == pytest.approx((rate / factor, rate * factor), rel=1e-6)
    assert fit.log_likelihood == pytest.approx(data.failures * (math.log(rate) - 1))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("law", ["normal", "lognormal"])
def test_complete_gaussian_samples_give_their_moments(law, unit):
    times = np.random.default_rng(2).normal(1000, 3, 25) * unit
    values = np.log(times) if law == "lognormal" else times
    fit = estimate(LifeData.of([(t, t, 1) for t in times]), law)
    assert list(fit.parameters.values()) == pytest.approx([values.mean(), values.std()], rel=1e-6)
    (low, high), (least, most) = fit.intervals.values()
    assert high - low == pytest.approx(2 * Z975 * values.std() / 5, rel=1e-4)
    assert math.log(most / least) == pytest.approx(2 * Z975 / math.sqrt(50), rel=1e-4)


def test_weibull_solves_its_likelihood_equation():
    data = sample("weibull", 30, 3)
    t, mean_log = data.starts, np.log(data.starts[data.failed]).mean()
    shape = optimize.brentq(lambda b: np.average(np.log(t), weights=t**b) - 1 / b - mean_log, 0.1, 20)
    scale = ((t**shape).sum() / data.failures) ** (1 / shape)
    assert estimate(data, "weibull").parameters == pytest.approx({"scale": scale, "shape": shape}, rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_censored_and_inspected_samples_agree_with_scipy(law):
    data, (truth, make, fixed) = sample(law, 40, 4, inspected=0.5), LAWS[law]
    spans = np.repeat(np.column_stack([data.starts, data.ends]), data.counts.astype(int), axis=0)
    start = make(*truth)
    theirs = start.dist(*start.dist.fit(stats.CensoredData(interval=spans), *start.args[:-2], **fixed, scale=200))
    fit = estimate(data, law)
    ours = make(*fit.parameters.values())
    assert fit.log_likelihood == pytest.approx(log_likelihood(ours, data), abs=1e-5)
    assert fit.log_likelihood >= log_likelihood(theirs, data) - 1e-5
    assert ours.ppf([0.1, 0.9]) == pytest.approx(theirs.ppf([0.1, 0.9]), rel=1e-3)
    assert float(fit.life().at(400.0).r) == pytest.approx(ours.sf(400), rel=1e-6)


def test_intervals_cover_as_stated():
    fits = [estimate(sample("weibull", 60, seed), "weibull") for seed in range(80)]
    for key, truth in zip(("scale", "shape"), LAWS["weibull"][0], strict=True):
        assert 71 <= sum(fit.intervals[key][0] < truth < fit.intervals[key][1] for fit in fits) <= 79


def test_the_ranking_is_by_aicc():
    fits, left_out = ranked(sample("lognormal", 400, 5))
    assert (fits[0].law, len(fits), left_out) == ("lognormal", 5, [])
    assert fits[0].aicc == pytest.approx(4 - 2 * fits[0].log_likelihood + 12 / 397)


def test_plotting_positions_lie_in_the_middle_of_kaplan_and_meiers_steps():
    data = sample("weibull", 30, 6)
    curve = stats.ecdf(stats.CensoredData.right_censored(data.starts, ~data.failed)).cdf
    times, shares = plotting_positions(data)
    assert shares == pytest.approx((curve.evaluate(times) + curve.evaluate(times - 1e-9)) / 2)


def test_no_failure_gives_the_upper_bound_of_the_rate(cli, write):
    table = write("time,state,count\n1000,running,10\n", "t.csv")
    assert cli("fit", table, "--json").json["intervals"]["rate"]["high"] == pytest.approx(-math.log(0.05) / 1e4)
    outcome = cli("eval", write('block A: life = fit("t.csv")\nsystem s = A'))
    assert outcome.status == 2 and "write rate = 0.000299573/h" in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,state\n10,failed\n20,running\n", "one failure is too few for the weibull law"),
        ("time,count\n10,5\n", "failures at only one time are too few"),
        ("from,to\n0,100\n50,200\n", "do not determine"),
    ],
)
def test_too_few_failures_are_refused(write, text, message):
    with pytest.raises(rbd.RbdError, match=message):
        rbd.fit(write(text, "t.csv"), "weibull")


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.filterwarnings("ignore::rbd.RbdWarning")
def test_the_printed_line_is_the_law_that_a_model_fits(examples, write, law):
    table = write((examples / "data" / "pumps.csv").read_text(), "t.csv")
    lines = rbd.fit(table, law).line, f'life = fit("t.csv", law = {law})'
    pasted, fitted = (rbd.load(write(f"block A: {line}\nsystem s = A")).system().unreliability(5000) for line in lines)
    assert fitted == pytest.approx(pasted, rel=1e-4)


def test_the_probability_plot_is_written(cli, examples, tmp_path):
    assert cli("fit", examples / "data" / "pumps.csv", "--plot", tmp_path / "p.svg").status == 0
    assert "95% band" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("law", ["weibull", "gamma"])
def test_intervals_follow_the_curvature_of_scipys_likelihood(law):
    data, make = sample(law, 60, 8, inspected=0.3), LAWS[law][1]
    fit, steps = estimate(data, law), 1e-3 * np.eye(2)

    def twist(a, b):
        corners = ((i * j, np.exp(fit.point + i * a + j * b)) for i in (-1, 1) for j in (-1, 1))
        return sum(sign * log_likelihood(make(*point), data) for sign, point in corners) / 4e-6

    errors = np.sqrt(np.diag(np.linalg.inv([[-twist(a, b) for a in steps] for b in steps])))
    widths = [math.log(high / low) for low, high in fit.intervals.values()]
    assert widths == pytest.approx(2 * Z975 * errors, rel=1e-3)

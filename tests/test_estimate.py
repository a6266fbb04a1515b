import math
import os
from pathlib import Path

import numpy as np
import pytest

import sojourn
from sojourn.dsl.workshop.records import read_records
from sojourn.graphmodel.expressions import Ref
from sojourn.solvers.inference.expectations import Evidence, Forecast
from sojourn.solvers.inference.moments import horizons

REPAIRABLE = """
param lambda = 0.01 "failure \\"rate\\"" as "λ"
param mu = 1
param spare = 3
state Up up
state Down down
Up -> Down rate lambda
Down -> Up rate mu
"""
LIFE_TEST = "param lambda = 1\nstate Up up\nstate Down down\nUp -> Down rate lambda\nmeasure life = time_to(Down)"


@pytest.fixture
def fitted(tmp_path):
    def fit(model, data, names, measures=("unavailability",), **options):
        (tmp_path / "data.csv").write_text(data, "utf-8")
        model = sojourn.parse(model) if "\n" in model else sojourn.load(model)
        return sojourn.estimate(model, tmp_path / "data.csv", names, measures, **options)

    return fit


def test_the_papers_closed_forms_from_a_bad_start():
    false, explicit, hidden, both, checks, running = 194, 490, 184, 11, 9883, 1e6 - 8900 - 2467
    p1, p2, p3, p4 = np.array([false, explicit, hidden, both]) / 879
    lambda_e, gamma = (explicit + both) / running, checks / running
    alpha, lambda_h = lambda_e * p1 / (gamma * p2), lambda_e * (p3 + p4) / p2
    delta = lambda_h + lambda_e + alpha * gamma
    beta = 1 - lambda_e * (lambda_h - delta * p4) / (gamma * delta * p4)
    truth = {"lambda_h": lambda_h, "lambda_e": lambda_e, "gamma": gamma, "alpha": alpha, "beta": beta}
    truth |= {"mu": 879 / 8900, "mu_c": checks / 2467}
    model = sojourn.load("field-monitoring", {"lambda_h": 1, "gamma": 30, "alpha": 0, "beta": 1, "mu": 1e-4})
    fit = sojourn.estimate(model, "field-counts.csv", truth, ["availability"])
    assert {name: x.estimate for name, x in fit.parameters.items()} == pytest.approx(truth, rel=1e-8)
    assert fit.parameters["beta"].low == 0 and 0.4 < fit.parameters["beta"].high < 0.7
    assert fit.goodness is None and "invented" in fit.notes[0]
    assert fit.measures["availability"].estimate == pytest.approx(sojourn.solve(fit.model).measures["availability"])


def test_alpha_under_regular_checks_from_a_simulated_log(cli):
    assert cli("simulate", "periodic-checks", "--set", "alpha=0.03", "--time", "2e6", "--log", "log.csv").status == 0
    found = cli("estimate", "periodic-checks", "log.csv", "--fit", "alpha", "--measure", "cycle_time", "--json").json
    alpha = found["parameters"]["alpha"]
    assert alpha["low"] < 0.03 < alpha["high"]
    binomial = math.sqrt(alpha["estimate"] * (1 - alpha["estimate"]) / 19800)  # so many checks find a working item
    assert alpha["high"] - alpha["low"] == pytest.approx(2 * 1.96 * binomial, rel=0.02)
    assert found["goodness"]["degrees_of_freedom"] == 1 and found["goodness"]["p_value"] > 0.01


@pytest.mark.parametrize("count", [0, 4, 50])
def test_the_interval_of_a_poisson_count_is_the_score_interval(fitted, count):
    model = "param lambda = 1\nstate Up up\nstate Fix maintenance\nUp -> Fix rate lambda\nFix -> Up prob 1"
    fit = fitted(model, f"time,count(Fix)\n1000,{count}", "lambda", ["cycle_time"])
    z = 1.959964
    low, high = ((count + z * z / 2 + side * z * math.sqrt(count + z * z / 4)) / 1000 for side in (-1, 1))
    assert fit.parameters["lambda"] == pytest.approx((count / 1000, low, high), rel=0.01, abs=1e-12)
    assert fit.measures["cycle_time"].low == pytest.approx(1 / high, rel=0.01)
    assert fit.on_bound == ("lambda",) * (count == 0)


def test_more_observations_than_unknowns_give_the_likeliest_value(fitted):
    # Two kinds of failure in the ratio 1 : 9. Their counts must be pooled, not their rates averaged.
    model = (
        "param r = 1\nstate Up up\nstate A\nstate B\nUp -> A rate r\nUp -> B rate 9 * r\nA -> Up prob 1\nB -> Up prob 1"
    )
    fit = fitted(model, "time,count(A),count(B)\n1000,20,80", "r")
    assert fit.parameters["r"].estimate == pytest.approx(0.01, rel=1e-6)
    assert fit.goodness[:2] == pytest.approx((10**2 / 10 + 10**2 / 90, 1), rel=1e-4)  # Pearson's
    assert "fits the data poorly" in fit.notes[0]
    assert fit.observations["count(A)"] == pytest.approx((20, 10, math.sqrt(10)), rel=1e-4)


def test_redundant_columns_change_nothing(fitted):
    plain = fitted(REPAIRABLE, "time,time(Down),count(Down)\n1e4,200.5,100", "lambda,mu")
    more = fitted(REPAIRABLE, "time,time(Down),count(Down),time(Up),count(Up)\n1e4,200.5,100,9799.5,100", "lambda,mu")
    assert plain.parameters["mu"].estimate == pytest.approx(100 / 200.5)
    assert more.parameters["mu"] == pytest.approx(plain.parameters["mu"], rel=0.01)
    assert more.goodness is None
    wrong = fitted(REPAIRABLE, "time,time(Down),count(Down),time(Up)\n1e4,200.5,100,9000.5", "lambda,mu")
    assert wrong.goodness.p_value < 1e-6


def test_parameters_that_cannot_be_told_apart_get_no_number(fitted):
    model = REPAIRABLE.replace("rate lambda", "rate lambda + other") + "param other = 0.02\nmeasure part = lambda"
    fit = fitted(model, "time,time(Down),count(Down)\n1e4,200,100", "lambda,other,mu,spare", ["part", "unavailability"])
    assert fit.undetermined == ("lambda", "other", "spare", "part")
    assert all(math.isnan(x) for x in fit.parameters["other"])
    assert '"estimate": null' in fit.to_json()
    assert "cannot tell lambda and other apart" in fit.notes[0] and "nothing about spare" in fit.notes[1]
    assert fit.parameters["mu"].estimate == pytest.approx(0.5)
    low, high = fit.measures["unavailability"][1:]
    assert 0.014 < low < 0.02 < high < 0.029
    assert fit.model.parameters["other"] == 0.02


def test_no_failure_bounds_its_rate_and_says_nothing_of_repair(fitted):
    fit = fitted(REPAIRABLE, "time,time(Down),count(Down)\n1000,0,0", "lambda,mu")
    assert fit.parameters["lambda"] == pytest.approx((0, 0, 3.84e-3), rel=0.02)
    assert fit.undetermined == ("mu", "unavailability")


def test_a_limit_that_two_parameters_share(fitted):
    data = "time,time(Testing),count(Deciding),count(Stopped)\n1000,200,116,87"
    fit = fitted("terminal-diagnosis", data, "alpha_2,alpha_3", None)
    assert fit.on_bound == ("alpha_2", "alpha_3")
    assert fit.parameters["alpha_2"].estimate + fit.parameters["alpha_3"].estimate == pytest.approx(1, abs=1e-6)
    assert 0.45 < fit.parameters["alpha_2"].low < 116 / 203 < fit.parameters["alpha_2"].high < 0.7


def test_a_life_test_is_taken_from_new(fitted):
    fit = fitted(LIFE_TEST, "time,count(Down)\n" + "1000,1\n" * 63 + "1000,0\n" * 37, "lambda", ["life"])
    assert fit.parameters["lambda"].estimate == pytest.approx(-math.log(0.37) / 1000, rel=1e-4)
    wilson = [-math.log(1 - p) / 1000 for p in (0.53221, 0.71818)]
    assert fit.parameters["lambda"][1:] == pytest.approx(wilson, rel=0.01)


def test_short_observation_from_new(fitted):
    # Each unit is watched for as long as it takes to forget its start.
    down = 1000 * 0.5 * (1 - (1 - math.exp(-2)) / 2)
    model, data = REPAIRABLE.replace("0.01", "3"), "time,time(Down)\n" + f"1,{down / 1000!r}\n" * 1000
    assert fitted(model, data, "lambda", from_new=True).parameters["lambda"].estimate == pytest.approx(1, rel=1e-4)
    blind = fitted(model, data, "lambda")
    assert "--from-new" in blind.notes[-1] and blind.parameters["lambda"].high > 1


def test_what_the_model_cannot_explain_is_said(fitted):
    data = "time,count(Repair),time(Repair)\n" + "1e6,100,5\n1e6,20,5\n1e6,180,5\n"
    notes = " ".join(fitted("periodic-checks", data, "lambda").notes)
    assert "allows no time(Repair)" in notes and "units differ by more than chance in count(Repair)" in notes


@pytest.mark.parametrize(
    ("name", "values", "record", "time"),
    [
        ("costed-checks", {"lambda": 0.005, "alpha": 0.2, "beta": 0.3}, ["check", "Repair", "Hidden"], 1530),
        ("cold-standby", {"lambda": 0.02}, ["NoSpare", "Outage"], 150),
    ],
)
def test_means_and_covariances_agree_with_simulation(tmp_path, name, values, record, time):
    model, units = sojourn.load(name, values), 6000
    sojourn.simulate(model, time * units).save_counts(tmp_path / "c.csv", units=units, record=record)
    records = read_records(tmp_path / "c.csv", model)
    subjects, is_time = zip(*((o.subject, o.is_time) for o in records.observations))
    evidence = Evidence(subjects, np.array(is_time), records.values.sum(axis=0), records.rounding, records.time, True)
    forecast = Forecast(model, evidence)
    blur, covariance = forecast.errors
    spread = np.sqrt(np.diag(covariance))
    assert (abs(forecast.expected - evidence.totals) < 4 * spread + blur).all()
    noisy = spread > 0.1 * forecast.expected / math.sqrt(units)
    gaps = (np.cov(records.values.T) * units - covariance) / np.outer(spread, spread)
    assert abs(gaps[np.ix_(noisy, noisy)]).max() < 0.08


def test_long_run_covariance_of_a_renewal_count():
    model = sojourn.parse("state A lasts gamma(3, 2)\nstate B\nA -> B prob 1\nB -> A rate 4")
    subjects = [Ref("B")]
    forecast = Forecast(model, Evidence(subjects, np.array([False]), np.ones(1), np.zeros(1), np.array([1e7]), False))
    assert forecast.errors[1][0, 0] == pytest.approx(1e7 * (3 / 4 + 1 / 16) / 1.75**3, rel=1e-5)


def test_a_few_horizons_stand_for_many():
    times = np.random.default_rng(0).uniform(100, 3000, 500)
    nodes, weights = horizons(times)
    assert weights @ -np.expm1(-nodes / 700) == pytest.approx(-np.expm1(-times / 700).sum(), rel=1e-5)


@pytest.mark.parametrize("target", ["fit.sjn", "models/fit.sjn", "far/away/fit.sjn"])
def test_the_variant_loads_from_wherever_it_is_saved(cli, monkeypatch, target):
    os.makedirs("models"), os.makedirs("far/away")
    Path("models/base.sjn").write_text(REPAIRABLE, "utf-8")
    Path("d.csv").write_text("time,count(Down)\n1e4,100")
    call = "estimate", "models/base.sjn", "d.csv", "--fit", "lambda", "--set", "mu=1/4", "--measure", "up_time", "-o"
    assert cli(*call, target).status == 0
    assert cli(*call, "models/base.sjn").status == 2
    saved = Path(target).resolve()
    monkeypatch.chdir("far")
    model = sojourn.load(saved)
    assert model.parameters == pytest.approx({"lambda": 100 / 9600, "mu": 0.25, "spare": 3})
    assert (model.declared["lambda"].description, model.declared["lambda"].label) == ('failure "rate"', "λ")


def test_a_variant_may_take_the_name_of_the_example_it_extends(fitted, tmp_path):
    fit = fitted("hidden-failures", "time,count(Service)\n1e6,100", "lambda_h")
    for name in ("other.sjn", "hidden-failures.sjn"):
        fit.save(tmp_path / name)
        assert sojourn.load(tmp_path / name).parameters == fit.model.parameters


@pytest.mark.parametrize(
    ("fit", "said"), [("lamda", "did you mean lambda"), ("n", "cannot be fitted"), (",", "at least one")]
)
def test_wrong_calls(cli, fit, said):
    Path("d.csv").write_text("time,count(Failed[1])\n1e6,80")
    outcome = cli("estimate", "k-out-of-n", "d.csv", "--fit", fit)
    assert outcome.status == 2 and said in outcome.err

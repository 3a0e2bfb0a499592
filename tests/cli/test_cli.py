import subprocess
import sys

import pytest
import sympy as sp

import symlevy as sl

MODEL = (
    'input = "CompoundPoisson(ν, Uniform(0, 1))"\nsetup_cost = 0.1\nmax_rate = 2\n[parameters]\n"ν" = "1/2"\n'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_model_files_as_editors_save_them(tmp_path, encoding):
    (tmp_path / "m.toml").write_bytes(MODEL.replace("\n", "\r\n").encode(encoding))
    assert sl.load(tmp_path / "m.toml", h=1, d=0).derive("K1").expr == sp.Rational(1, 10) + sp.Rational(
        16, 147
    )


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("solve uniform --set max_rate=1/4", "greater than the input rate rho = 1/4"),
        ("solve uniform --set min_rate=2", "at most max_rate"),
        ("solve uniform --set min_rate=1/4", "greater than the input rate"),
        ("solve uniform --set nu=-1", "is -1"),
        ("solve uniform --set K=inf", "finite"),
        ("solve uniform --set input=CompoundPoisson(1,Discrete({1:.5,2:.4}))", "add up to 9/10"),
        ("solve uniform --set input=Drift(1)", "μ = 0"),
        ("solve uniform --set input=Exponential(1)", "such as CompoundPoisson"),
        ("solve uniform --set off=Workload(Deterministic(1/10))", "negative"),
        ("solve uniform --set off=NPolicy()", "missing"),
        ("solve uniform --set setupcost=1", "Did you mean 'setup_cost'"),
        ("solve uniform --digits 0", "whole number"),
        ("solve uniform -o rates.csv", "--at"),
        ("solve symbolic", "K, d, h, nu, r, theta"),
        ("solve missing.toml", "Cannot read"),
        ("solve unifrom", "Did you mean 'uniform'"),
        ("derive uniform Lambda_op", "Did you mean 'lambda_opt'"),
        ("eval uniform G", "--at"),
        ("eval uniform G --at -1", "at least 0"),
        ("eval uniform quantile --at 1", "below 1"),
        ("eval uniform moment --at 1.5", "whole number"),
        ("check uniform A(lambda)", "not an equation"),
        ("sweep uniform K=1:2", "START:STOP:COUNT"),
        ("simulate uniform --cycles 1e15", "limit"),
        ("plot uniform G -o G.gif", ".png"),
        ("report uniform -o missing/report.tex", "Cannot write"),
        ("solve", "required"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(run, args, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*args.split(), "--json")
    assert (status, out, err.count("error:")) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input = CompoundPoisson(1, Exponential(1))", "not valid TOML"),
        (MODEL.replace("max_rate", "maxrate"), "Did you mean 'max_rate'"),
        (MODEL + "holding_cost = 1", "above the .parameters. line"),
        (MODEL.replace('"1/2"', '"2*ν"'), "through itself"),
        ("format = 2\n" + MODEL, "Upgrade"),
    ],
)
def test_malformed_model_files(tmp_path, text, message):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    with pytest.raises(sl.InputError, match=message):
        sl.load(tmp_path / "m.toml")


def test_an_omitted_cost_is_not_confused_with_a_symbol_of_the_input():
    model = sl.Model("CompoundPoisson(1, Deterministic(d))")
    assert model.derive("rho").expr.name == "d"
    with pytest.raises(sl.InputError, match="Give capacity_cost"):
        model.derive("K2")


def test_a_parameter_can_be_freed():
    assert str(sl.load("exponential", nu="nu", theta="θ").derive("rho").expr) == "nu/theta"


def test_json_shapes(as_json):
    solved = as_json("solve", "discrete", "--intervals")
    assert [row["at"] for row in solved["rates"]] == ["1", "2", "5"]
    assert solved["constants"]["mu"] == {"exact": "3/2", "value": "1.5"}
    assert solved["intervals"][-1]["cost"] == solved["cost"]
    assert as_json("derive", "symbolic", "K3")["K3"]["conditions"] == ["r > nu/theta"]
    assert as_json("eval", "uniform", "A", "--at", "1/4,1")["values"][1] == {
        "at": "1",
        "value": "0.333333333333333",
    }
    assert as_json("smooth", "uniform", "A")["breakpoints"] == [
        {"at": "1/2", "order": 1, "jump": {"exact": "-2", "value": "-2"}}
    ]
    assert as_json("simulate", "uniform", "--cycles", 100)["estimates"][0]["name"] == "cost"


def test_a_printed_example_is_a_model_file(run, as_json, tmp_path):
    for example in as_json("examples")["examples"]:
        (tmp_path / "m.toml").write_text(run("examples", example["name"])[1])
        assert run("derive", tmp_path / "m.toml") == run("derive", example["name"])


def test_help_imports_nothing_heavy():
    script = "import sys; from symlevy.cli.main import main; main([]); "
    script += "sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    assert (
        "solve"
        in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    )


def test_printing_an_integral_with_a_kink_starts_no_quadrature(as_json, monkeypatch):
    def refuse(*args, **keywords):
        pytest.fail("A formula was evaluated in order to print it.")

    monkeypatch.setattr("sympy.core.evalf.do_integral", refuse)
    keys = [
        "--set",
        "off=Workload(Gamma(4, 1/2))",
        "--set",
        "rate=min(7/4 + v/8, 19/4)",
        "--set",
        "max_rate=5",
    ]
    cost = as_json("derive", "uniform", "cost", *keys)["cost"]
    assert "Integral(" in cost["expr"] and r"\int_{0}^{\infty}" in cost["latex"]

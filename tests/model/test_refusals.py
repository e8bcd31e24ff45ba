"""A refusal names the file, the table, the cause and the nearest valid spelling."""

import tracemalloc

import pytest
from model_tables import FILES, chain, term, unit

from parallel_eff import InputError, Model, load_model

# In a file: the text to replace, its replacement, and what the message must hold.
MISTAKES = {
    "scbo": [
        ("heisenberg = 1", "heisenburg = 1", "[[terms]] 2", "did you mean 'heisenberg'"),
        ("heisenberg = 1", "heisenberg = 1\nHeisenberg = 2", "[[terms]] 2", "given twice"),
        ("heisenberg = 1", "heisenberg = true", "[[terms]] 2, heisenberg", "expected a number"),
        ("lam*Jp", "lam*jp", "[[terms]] 4, heisenberg", "did you mean 'Jp'"),
        ("lam*Jp", "Jp/(lam - 1)", "[[terms]] 4, heisenberg", "division by zero"),
        ('"lam*Jp"', "lam*Jp", "line ", "stand in quotes"),
        ('"lam*Jp"', "“lam*Jp”", "line ", "straight quotes"),
        ("Jp = 0.62", "Jp = 0,62", "line 6", "with a point"),
        ("Jp = 0.62", "Jp = .62", "line 6", "digit on each side"),
        ("Jp = 0.62", "Jp = nan", "[parameters] Jp", "not a finite number"),
        ("Jp = 0.62", "Jp = -inf", "[parameters] Jp", "not a finite number"),
        ("Jp = 0.62", 'Jp = "2*Jp"', "[parameters]", "circle: Jp -> Jp"),
        ("Jp = 0.62", "Jp = 2020-01-01", "parameters.Jp", "expected a number"),
        ("Jp = 0.62", "pi = 3", "[parameters] pi", "constant"),
        ("[parameters]", "[paramters]", "did you mean 'parameters'"),
        ("# SrCu2", "```toml\n#", "line 1", "Markdown"),
        ("[[1, -1], [1, 1]]", "[[1, 1], [2, 2]]", "[lattice], vectors", "independent"),
        ("[[1, -1], [1, 1]]", "[1, 1]", "[lattice], vectors", "brackets"),
        ('M = ["pi", 0]', 'M = ["pi"]', "[lattice.points] M", "2 to 3"),
        ("[sites]", "[sites]\nC = { position = [0] }", "[sites] C", "in no unit"),
        ("position = [0.3", "postion = [0.3", "[sites] A2", "did you mean 'position'"),
        ("0.3, 0] }", "0.3, 0], spin = 0.7 }", "[sites] A1, spin", "1/2, 1, 3/2"),
        ("0.3, 0] }", "0.3, 0], spin = 1 }", "[[units]] 1 (A1, A2)", "equal spin"),
        ('["B1", "B2"]', '["B1", "b2"]', "[[units]] 2, sites", "did you mean 'B2'"),
        ('["B1", "B2"]', '["B1", "A2"]', "[[units]] 2", "already in [[units]] 1"),
        ("singlet-triplet", "singlet", "[[units]] 1, basis", "did you mean 'singlet-triplet'"),
        ('triplet"', 'triplet"\nlevels = [1, 3]', "[[units]] 1, levels", "eigenstates"),
        ('basis = "singlet-triplet"', "", "[[units]] 1", "'basis' is missing"),
        ('field = [0, 0, "h"]', 'field = "h"', "[[terms]] 1, field", "3 in all"),
        ('field = [0, 0, "h"]', "", "[[terms]] 1", "no coupling"),
        ('field = [0, 0, "h"]', "heisenberg = 1", "[[terms]] 1, heisenberg", "two sites"),
        ('field = [0, 0, "h"]', "coupling = 1", "[[terms]] 1, coupling", "operators"),
        ("[[0, 0], [-1, -1]]", "[[-1, -1]]", "[[terms]] 6, cells", "one for each site"),
        ("[-1, -1]]", "[-1]]", "[[terms]] 6, cells", "one for each lattice vector"),
        ("[-1, -1]]", "[-1, 0.5]]", "[[terms]] 6, cells", "whole number"),
        ('"A1", "B1", "A1"', '"A1", "A2", "A1"', "[[blocks]] 1", "same unit"),
        ('"blocks"', '"block"', "[run], expansion", "did you mean 'blocks'"),
        ("max_spins = 14", "max_spin = 14", "[run]", "did you mean 'max_spins'"),
        ("max_spins = 14", "particles = 3", "[run], particles", "0 to 2"),
        ("max_spins = 14", "smoothing = -1", "[run], smoothing", "auto"),
    ],
    "canted_ising": [
        ('["X", "X"]', '["Sp", "Sm"]', "[[terms]] 2: the term is not Hermitian", "conjugate"),
        ("Z + hx*X", "Z + 1e-7*Sp", "[[terms]] 1: the term is not Hermitian"),
        ('["X", "X"]', '["X"]', "[[terms]] 2, operators", "one for each site"),
        ('["X", "X"]', '["X", "sx"]', "[[terms]] 2, operators", "did you mean 'Sx'"),
        ("hx = 0.4", "hx = 0.4\nX = 1", "[[terms]] 1", "both an operator and a parameter"),
        ("cells = [[0], [1]]", "", "[[terms]] 2", "twice in the same cell"),
        ('"mean-field', '"mean-feild', "[[units]] 1, direction", "did you mean 'mean-field'"),
        ('"mean-field"', "[0, 0, 0]", "[[units]] 1, direction", "zero"),
    ],
    "large_d_chain": [
        ("Sz*Sz", "Z*Z", "[[terms]] 1, operators", "spin 1", "Sx, Sy or Sz"),
        ("levels = [1, 2]", "", "[[units]] 1 (ni)", "'levels' is missing", "1, 1, 1 states"),
        ("[1, 2]", "[1, 3]", "[[units]] 1, levels", "the unit has 3"),
        ("[1, 2]", "[2, 1]", "[[units]] 1, levels", "levels = [2]"),
    ],
}
PAST_LIMITS = [
    ("J = 0.2", "#" * 1_000_001, "1000000 bytes"),
    ("J = 0.2", "J = " + "[" * 50_000, "nested deeper"),
    ("J = 0.2", "J = " + "[" * 20 + "]" * 20, "nested deeper"),
    ("J = 0.2", "J" + ".a" * 100_000 + " = 1", "nested deeper"),
    ("J = 0.2", "J = 1e40", "limit of 1e+30"),
    ("J = 0.2", "J = " + "9" * 400, "limit of 1e+30"),
    ("J = 0.2", "J = " + "9" * 10_000, "not valid TOML"),
    ("J = 0.2", "\n".join(f"p{n} = 1" for n in range(300)), "limit of 200"),
    ("spin = 1", "spin = 1000000", "up to 10"),
    ("[[0], [1]]", "[[0], [1000000]]", "-1000 to 1000"),
    ("[sites]", "[sites]\n" + "\n".join(f"s{n} = 1" for n in range(200)), "limit of 128"),
    ("[[terms]]", "[[terms]]\n" * 6000, "limit of 5000"),
]


def refusal(path, name, old, new):
    text = (FILES / f"{name}.toml").read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_model(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert message.isprintable()
    return message


@pytest.mark.parametrize(
    "case", [(name, *row) for name in MISTAKES for row in MISTAKES[name]], ids=lambda c: c[-1]
)
def test_a_mistake_in_a_file(case, tmp_path):
    message = refusal(tmp_path / "mine.toml", *case[:3])
    assert [part for part in case[3:] if part not in message] == [], message


@pytest.mark.parametrize("case", PAST_LIMITS, ids=lambda case: case[-1])
def test_past_a_limit_the_refusal_is_short_and_needs_little_memory(case, tmp_path):
    tracemalloc.start()
    try:
        message = refusal(tmp_path / "mine.toml", "large_d_chain", *case[:2])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert case[2] in message
    assert len(message) < 500
    assert peak < 30e6


@pytest.mark.parametrize(
    ("units", "terms", "cause"),
    [
        ([unit("abcdefghijk")], [], "2048 states, more than the limit of 1024"),
        ([unit("abcde"), unit("fghij")], [term("abcdefghij", operators="1" * 10)], "10 in all"),
        ([unit("abcde"), unit("fghij")], [term("abcdefghij", operators=[1] * 10)], "limit of 512"),
        ([unit("abcdefghi")], [term("abcdefghi", operators=["Z"] * 9)] * 99, "matrix elements"),
        ([unit("a")], [term("aaa", 0, 1, 2, operators=["Z"] * 3)], "two units, not 3"),
        ([unit("a")], [term("a", operators="1e20*Z", coupling=1e20)], "beyond the limit"),
        ([unit([f"s{n}"], direction="mean-field") for n in range(49)], [], "limit of 48 sites"),
    ],
)
def test_limits_on_units_and_terms(units, terms, cause):
    with pytest.raises(InputError, match=cause):
        chain(units, terms)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", r"the table \[lattice\] is missing"),
        ('name = "Модель"'.encode("cp1251"), "line 1 is not text .* save it as UTF-8"),
        ("name = 1".encode("utf-16")[:-1], "damaged UTF-16"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not valid TOML"),
        (b"[terms]\n[terms]\n", "double brackets"),
    ],
)
def test_a_file_that_is_no_model(data, cause, tmp_path):
    (tmp_path / "mine.toml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"jp": 0.6}, r"scbo: \[parameters\]: unknown parameter 'jp'; did you mean 'Jp'"),
        ({"Jp": float("nan")}, r"scbo: \[parameters\] Jp: nan is not a finite number"),
        ({"Jp": "inf"}, r"scbo: \[parameters\] Jp: .*not finite"),
        ({"Jp": 1j}, "not a real number"),
        ({"Jp": None}, "'Jp': expected a number"),
    ],
)
def test_a_bad_parameter_value(values, cause):
    with pytest.raises(InputError, match=cause):
        load_model("scbo", **values)
    with pytest.raises(InputError, match=cause):
        load_model("scbo").with_parameters(**values)


def test_tables_that_contain_themselves():
    terms = []
    terms.append(terms)
    with pytest.raises(InputError, match="nested deeper"):
        Model(terms=terms)

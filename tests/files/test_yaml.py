import pytest

from deap_rsu.errors import InputError
from deap_rsu.formats.yaml_file import parse_yaml, read_yaml


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1E4", 1e4),
        (".5", 0.5),
        ("010", 10),
        ("10_000", 10000),
        ("1:30", "1:30"),
        ("2024-01-01", "2024-01-01"),
        ("'1e-3'", "1e-3"),
        ("false", False),
        ("~", None),
    ],
)
def test_values_mean_what_they_look_like(text, value):
    found = parse_yaml(f"key: {text}", "a.yaml")["key"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_line_ends_and_pasted_spaces(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("---\r\nname: Málaga\r\nsub:\r\n\xa0\xa0runs: 3\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"name": "Málaga", "sub": {"runs": 3}}


def test_a_merged_key_may_be_overridden():
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "a.yaml")["b"] == {"x": 1, "y": 3}


DOUBLING = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
BAD = [
    ("runs: 1\nseed: 2\nruns: 3", "line 3: duplicate key 'runs', first on line 1"),
    ("a:\n  b: {x: 1, 'x': 2}", "duplicate key 'x'"),
    ("a: {crossover: 0,7}", "comma before 7"),
    ("a:\n\tb: 1", "line 2: YAML does not allow a tab"),
    ('roads: "C:\\data\\roads.csv"', "backslash"),
    ("a: [1, 2", "not valid YAML"),
    ("a: \x07", "not valid YAML"),
    ("a: *b", "not valid YAML"),
    ("a: 1\n---\nb: 2", "2 documents"),
    ("a: !!python/name:os.getcwd", "tags"),
    ("a: &a [*a]", "refers to itself"),
    ("[" * 5000, "limit of 20 levels"),
    (DOUBLING, "limit of 100,000 values"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_yaml_names_the_file_and_the_cause(text, cause):
    with pytest.raises(InputError, match=r"^a\.yaml") as refusal:
        parse_yaml(text, "a.yaml")
    assert cause in str(refusal.value)

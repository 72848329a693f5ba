"""Reading study files."""

import pytest

from lcusim import InputError
from lcusim.studies import load_study
from lcusim.studies.definition.sweeps import MAX_POINTS

CLEAN = """name = "Café"
seed = 3
shots = 1000

[sweep]
hamiltonian = "ising:n=2"
steps = [[1, 4], [1, 2, 6]]
time = [0.5, 1.0]
"""
HEAD = '[sweep]\nhamiltonian = "ising:n=2"\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "my study.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study(path)

    return read


def test_the_sweep_is_a_product_with_the_last_key_fastest(read):
    study = read(CLEAN)
    assert (study.name, study.seed, study.shots) == ("Café", 3, 1000)
    expected = [((1, 4), 0.5), ((1, 4), 1.0), ((1, 2, 6), 0.5), ((1, 2, 6), 1.0)]
    assert [(point.steps, point.time) for point in study.points] == expected


def test_defaults(read):
    study = read(HEAD)
    assert (study.name, study.seed, study.shots, study.engine) == ("my study", 0, 10_000, None)


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("4", [(4,)]),
        ("[1, 4]", [(1, 4)]),
        ("[[1, 4]]", [(1, 4)]),
        ("[[1], [4]]", [(1,), (4,)]),
        ("[4, [1, 4]]", [(4,), (1, 4)]),
    ],
)
def test_a_flat_list_of_steps_is_one_formula(read, text, steps):
    assert [point.steps for point in read(f"{HEAD}steps = {text}").points] == steps


def test_repeated_values_give_one_point(read):
    study = read(f"{HEAD}time = [1, 0.5, 1.0, 5e-1]\nsteps = [2, [2]]")
    assert [point.time for point in study.points] == [1.0, 0.5]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"# Łódź\n{CLEAN}".encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        f"# A title\n\n{CLEAN.replace('= 3', '=3  # why not')}\n\n",
        CLEAN.replace("1000", "1e3"),
        CLEAN.replace("1000", "1_000").replace("1.0]", "1,\n]"),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(read, content):
    found, clean = read(content), read(CLEAN)
    assert (found.name, found.shots, found.points) == (clean.name, clean.shots, clean.points)


def test_a_guessed_code_page_is_shown_where_it_matters(read, recwarn):
    assert read(f"# Шум\n{HEAD}".encode("cp1251")).points == read(HEAD).points
    assert not recwarn
    with pytest.warns(UserWarning, match='read as cp1252, which gives: name = "Café"'):
        assert read(CLEAN.encode("cp1252")).name == "Café"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"shot = 5\n{HEAD}", "Did you mean 'shots'"),
        (f"Seed = 5\n{HEAD}", "Did you mean 'seed'"),
        ("[sweeps]", "Did you mean 'sweep'"),
        (f"{HEAD}noise_scael = 1", "Did you mean 'noise_scale'"),
        (f'{HEAD}method = "troter"', "Did you mean 'trotter'"),
        (f"{HEAD}shots = [10, 100]", "'shots' belongs at the top"),
        (f"time = 1\n{HEAD}", r"'time' belongs under \[sweep\]"),
        ("", r"needs a \[sweep\]"),
        ("sweep = 1", "as headings"),
        ("[sweep]", "'hamiltonian' is required"),
        (f"name = 7\n{HEAD}", "name must be text"),
        (f"seed = -1\n{HEAD}", "seed must be a whole number"),
        (f"seed = [1, 2]\n{HEAD}", "seed must be a whole number"),
        (f"shots = 0\n{HEAD}", "shots must be a whole number"),
        (f"shots = true\n{HEAD}", "shots must be a whole number"),
        (f"shots = 2.5\n{HEAD}", "shots must be a whole number"),
        (f"shots = inf\n{HEAD}", "shots must be a whole number"),
        (f"shots = 1e15\n{HEAD}", "the limit is 1,000,000,000"),
        (f"{HEAD}time = []", "leaves no point"),
        (f"{HEAD}time = [1, nan]", "time = nan"),
        (f"{HEAD}time = [[1, 2]]", r"time = \[1, 2\]"),
        (f"{HEAD}steps = []", "steps = "),
        (f"{HEAD}steps = [2, 2]", "steps = "),
        (f"{HEAD}steps = 1.5", "steps = "),
        (f'{HEAD}[engine]\nproject = "p"', "'processor' is required"),
        (f'{HEAD}[engine]\nprocesor = "p"', "Did you mean 'processor'"),
        (f'{HEAD}[engine]\nproject = "p"\nprocessor = "q"\nrun = "r"', "config with it"),
        (f"{HEAD}time = −1", "line 3.*minus sign"),
        (f"{HEAD}device = “ideal”", "left double quotation mark"),
        (f"{HEAD}time =\u00a01", "no-break space"),
        (f"{HEAD}time = .75", "a digit on each side"),
        (f"{HEAD}time = 0,75", "decimal point"),
        (f"{HEAD}initial_state = 010", "quotes"),
        (f"{HEAD}device = ideal", "quotes"),
        (f"{HEAD}steps = (1, 4)", "square brackets"),
        (f"{HEAD}reset = True", "lower case"),
        (f"{HEAD}time: 1", "key = value"),
        (f"```toml\n{HEAD}```", "Markdown fence"),
        (f"My study\n{HEAD}", "with #"),
        (f"{HEAD}time = [1, 2", "left open"),
        (f"{HEAD}time = 1\ntime = 2", "given twice"),
        ('[sweep]\nhamiltonian = "data\\h2.txt"', "paths with /"),
        ('[sweep]\nhamiltonian = "data\\new.txt"', "paths with /"),
        pytest.param(f"{HEAD}time = {'[' * 5000}{']' * 5000}", "nested too deeply", id="nested"),
    ],
)
def test_mistakes_are_refused_with_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"my study.toml: .*{message}"):
        read(text)


def test_a_huge_sweep_is_refused_before_it_is_expanded(read):
    axes = "".join(f"{key} = {list(range(1, 1001))}\n" for key in ("time", "chi", "segments"))
    with pytest.raises(InputError, match=f"1,000,000,000 points.*limit is {MAX_POINTS:,}"):
        read(HEAD + axes)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_study(tmp_path / "absent.toml")

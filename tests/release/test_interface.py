"""Programs, commands and study files written for a release keep working. Additions are free."""

import copy
import json
import operator
from pathlib import Path

import pytest

import lcusim
from lcusim.cli import main
from tests.release.interface import describe

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def read(parameters):
    """The names that go by position, those that go by keyword, and the default of each name."""
    defaults = {name: default for name, _, default in (it.partition("=") for it in parameters)}
    names = list(defaults)
    stars = [index for index, name in enumerate(names) if name.startswith("*")]
    by_position = [name for name in names[: min(stars, default=None)] if name != "/"]
    by_keyword = names[names.index("/") + 1 if "/" in names else 0 :]
    return by_position, by_keyword, {k: v for k, v in defaults.items() if k not in ("*", "/")}


def takes_every_call(old, new):
    if old is None or new is None:
        return old is new
    old_order, old_keywords, old_defaults = read(old)
    new_order, new_keywords, new_defaults = read(new)
    collects = any(name[0] == "*" != name[1] for name in old_defaults)
    return (
        old_order == (new_order if collects else new_order[: len(old_order)])
        and set(old_keywords) - {"*"} <= set(new_keywords)
        and old_defaults.keys() <= new_defaults.keys()
        and all(new_defaults[name] == value for name, value in old_defaults.items() if value)
        and all(new_defaults[name] or name[0] == "*" for name in new_defaults.keys() - old_defaults)
    )


def includes(old, new):
    return set(old) <= set(new)


RULES = {
    **dict.fromkeys(("names", "members", "commands", "study keys"), takes_every_call),
    **dict.fromkeys(("exports", "bases", "columns"), includes),
    **dict.fromkeys(("tuples", "flags"), operator.eq),
}


def breaks(release):
    old = json.loads(release.read_text("utf-8"))
    new = describe(old["exports"], old["names"])
    found = {}
    for section, entries in old.items():
        for key, was in entries.items():
            if key not in new[section]:
                found[key] = "is gone"
            elif not RULES[section](was, now := new[section][key]):
                lost = [item for item in was if item not in now] if type(was) is type(now) else was
                found[key] = f"is {now}, and " + (f"had {lost}" if lost else f"was {was}")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_interface_is_kept(release):
    found = breaks(release)
    assert not found, "\n".join(f"{key} {change}" for key, change in found.items())


@pytest.mark.parametrize(
    ("new", "allowed"),
    [
        ("a b=1 * c=2", True),
        ("a b=1 d=0 * e=0 c=2 **more", True),
        ("a=0 b=1 c=2", True),
        ("a b=1", False),
        ("x b=1 * c=2", False),
        ("b=1 a * c=2", False),
        ("a d=0 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("a / b=1 * c=2", False),
        ("a b=1 * c=2 d", False),
        ("a b * c=2", False),
        ("a b=1 * c=3", False),
    ],
)
def test_which_changes_of_parameters_are_allowed(new, allowed):
    assert takes_every_call(["a", "b=1", "*", "c=2"], new.split()) == allowed


def test_breaks_of_each_kind_are_noticed(monkeypatch):
    load_results, plan = lcusim.load_results, copy.deepcopy(main.commands["plan"])
    options = {option.name: option for option in plan.params}
    options["time"].opts.remove("-t")
    options["failure"].default = 0.5
    monkeypatch.setitem(main.commands, "plan", plan)
    monkeypatch.delattr(lcusim.formulas, "ETA")
    monkeypatch.setattr(lcusim.exact, "__all__", ["Plan"])
    monkeypatch.delattr(lcusim.exact.Run, "succeeded")
    monkeypatch.setattr(lcusim.Plan, "run", lambda self, initial_state=None, *, rng=None: None)
    monkeypatch.setitem(
        vars(lcusim), "load_results", lambda *folders: load_results(*folders).drop(columns="kappa")
    )
    assert breaks(RELEASES[0]).keys() >= {
        *("lcusim plan", "lcusim plan -t", "lcusim.formulas:ETA", "lcusim.exact"),
        *("Run.succeeded", "Plan.run", "load_results"),
    }

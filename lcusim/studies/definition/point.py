"""One point of a sweep. Its fields are the keys under `[sweep]`, with objects by their names."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lcusim.backends import simulator
from lcusim.devices import NATIVE_GATES
from lcusim.errors import InputError, check_choice, check_real
from lcusim.formulas import MultiProductFormula
from lcusim.methods import METHODS, CircuitMethod, Method
from lcusim.methods.counts import FIT

NOISE_SOURCES = ("one_qubit", "two_qubit", "coherent", "decay", "dephasing", "readout")
NOISE_KEYS = (
    *("noise_scale", "noise_source", *(f"{it}_scale" for it in NOISE_SOURCES), "detuning"),
    *("simulation", "max_discarded_weight", "shots_per_trajectory"),
)
"""The keys that matter only to the built-in simulation: its noise, and how that is simulated."""

MITIGATION_KEYS = (
    *("mitigate", "twirl", "check_copies", "readout_correction", "extrapolate", "decouple"),
)
MAX_INSTANCES, MAX_LEVEL = 1000, 25

# Every method takes these. Other keys belong to the methods that list them, or else to all that
# run circuits.
_COMMON_KEYS = ("hamiltonian", "model", "method", "time", "initial_state", "device", "base")
_Model = TypeVar("_Model", bound=BaseModel)


def _one_of(what: str, valid: Collection[str]) -> AfterValidator:
    return AfterValidator(lambda value: check_choice(what, value, valid))


def _step_counts(value: Any) -> tuple[int, ...]:
    return MultiProductFormula([value] if isinstance(value, int) else value).steps


def _listed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(check_real("Each number", item) for item in value)
    return value


def _base(value: Any) -> Any:
    if (value := _listed(value)) is not None:
        MultiProductFormula([1], base=value)
    return value


def _weights(value: Any) -> Any:
    if not (value is None or value == FIT or isinstance(value, list | tuple)):
        raise InputError(f'Give a list of numbers, one for each step count, or "{FIT}".')
    return _listed(value)


def _quoted(value: Any) -> Any:
    if isinstance(value, int):
        raise InputError(f'initial_state is text and needs quotes: "{value}".')
    return value


def _instances(value: Any) -> Any:
    if value != "all" and not (type(value) is int and 0 <= value <= MAX_INSTANCES):
        raise InputError(f'Give a number of instances from 0 to {MAX_INSTANCES}, or "all".')
    return value


def _cap(value: Any) -> Any:
    if value not in (None, "all") and not (type(value) is int and value >= 1):
        raise InputError('Give a number of qubits from 1 up, or "all" for no cap.')
    return value


def _levels(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    listed = isinstance(value, list | tuple) and all(type(it) is int for it in value)
    levels = sorted(set(value)) if listed else []
    if len(levels) < 3 or levels[0] != 1 or levels[-1] > MAX_LEVEL:
        raise InputError(
            f"Give true, false, or three or more noise levels from 1 to {MAX_LEVEL}, with 1 among "
            "them, such as [1, 2, 3]."
        )
    return tuple(levels)


Count = Annotated[int, Field(ge=1)]
Scale = Annotated[float, Field(ge=0)]
Tolerance = Annotated[float, Field(gt=0, lt=1)]


class Point(BaseModel):
    """What one row of a study measures. docs/columns.md describes each key."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    hamiltonian: str
    model: tuple[tuple[str, bool | int | float | str], ...] = ()
    method: Annotated[str, _one_of("method", METHODS)] = "lcu"
    protocol: Annotated[str, _one_of("protocol", ("nested", "general"))] = "nested"
    steps: Annotated[tuple[int, ...], BeforeValidator(_step_counts)] = (1, 2)
    chi: Count = 1
    base: Annotated[str | tuple[float, ...] | None, BeforeValidator(_base)] = None
    max_one_norm: Annotated[float, Field(ge=1)] | None = None
    weights: Annotated[str | tuple[float, ...] | None, BeforeValidator(_weights)] = None
    time: float = 1.0
    segments: Count = 1
    initial_state: Annotated[str | None, BeforeValidator(_quoted)] = None
    observable: str = "magnetization"
    site: int | None = None
    pattern: str | None = None

    device: str = "ideal"
    gate: Annotated[str, _one_of("gate", NATIVE_GATES)] | None = None
    reset: bool = False
    max_qubits: Annotated[int | Literal["all"] | None, BeforeValidator(_cap)] = None
    pin: str | None = None
    exclude: str | None = None
    keep_gates: bool | None = None
    transformer: str | None = None

    noise_scale: Scale = 1.0
    noise_source: Annotated[str, _one_of("noise source", ("all", *NOISE_SOURCES, "detuning"))] = (
        "all"
    )
    one_qubit_scale: Scale = 1.0
    two_qubit_scale: Scale = 1.0
    coherent_scale: Scale = 1.0
    decay_scale: Scale = 1.0
    dephasing_scale: Scale = 1.0
    readout_scale: Scale = 1.0
    detuning: Scale = 0.0
    simulation: Annotated[str, _one_of("simulation", simulator.METHODS)] = "auto"
    max_discarded_weight: Annotated[float, BeforeValidator(simulator.check_discarded_weight)] = (
        simulator.TOLERANCE
    )
    shots_per_trajectory: Count = 10

    mitigate: bool = False
    twirl: Annotated[int | Literal["all"], BeforeValidator(_instances)] = 0
    check_copies: bool = False
    readout_correction: bool = False
    extrapolate: Annotated[bool | tuple[int, ...], BeforeValidator(_levels)] = False
    decouple: bool = False
    diagnostics: bool = True

    epsilon: Tolerance = 1e-6
    beta: Tolerance = 0.01
    plan: Annotated[str, _one_of("plan", ("practical", "paper"))] = "practical"
    rigorous: bool = False

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return [(key, v) for key, v in self if v != type(self).model_fields[key].default]

    def as_obeyed(self) -> Self:
        """The same point, with the keys that its method ignores at their defaults."""
        fields, ignored = type(self).model_fields, ignored_keys(METHODS[self.method])
        return self.model_copy(update={key: fields[key].default for key in ignored})

    @property
    def noise(self) -> dict[str, float]:
        """The scales to pass to `add_noise`."""
        kept = NOISE_SOURCES if self.noise_source == "all" else (self.noise_source,)
        scales = {name: getattr(self, f"{name}_scale") * (name in kept) for name in NOISE_SOURCES}
        detuning = self.detuning * (self.noise_source in ("all", "detuning"))
        return {"scale": self.noise_scale, "detuning": detuning, **scales}


SITE_KEYS = ("site", "pattern")
"""No study gives these. They are filled in where `Z{i}` is expanded to `Z0`, `Z1` and so on."""

DEFAULTS = Point(hamiltonian="").model_dump(mode="json")
"""Each key's default as it is stored. A point stored before a key existed has that default."""


@cache
def ignored_keys(method: Method) -> tuple[str, ...]:
    """The keys that have no effect on `method`. Its rows leave them empty."""
    if isinstance(method, CircuitMethod):
        unused = {key for other in METHODS.values() for key in other.keys} | set(method.ignores)
    else:
        unused = set(Point.model_fields) - set(_COMMON_KEYS)
    return tuple(sorted(unused - set(method.keys)))


def build(model: type[_Model], values: Mapping[str, Any]) -> _Model:
    """Validate `values` as `model`, turning the first complaint into an `InputError`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").rstrip(".")
        key = str(first["loc"][0]) if first["loc"] else ""
        if first["type"] == "missing":
            reason = f"The key {key!r} is required"
        elif key in values:
            reason = f"{key} = {values[key]!r}: {reason}"
        raise InputError(f"{reason}.") from None


def describe(point: Mapping[str, Any]) -> str:
    """A stored point in a line, without the keys that are at their defaults."""
    given = {key: v for key, v in point.items() if v != DEFAULTS.get(key) and key not in SITE_KEYS}
    given |= {f"model.{name}": value for name, value in given.pop("model", ())}
    return ", ".join(f"{key} = {value!r}" for key, value in given.items())

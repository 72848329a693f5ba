"""One point of a sweep. Its fields are the keys that a study file may give under `[sweep]`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from lcusim.devices import NATIVE_GATES
from lcusim.errors import InputError, check_choice
from lcusim.formulas import MultiProductFormula

METHODS = ("lcu", "trotter", "classical", "amplified", "evolve")
NOISE_SOURCES = ("one_qubit", "two_qubit", "coherent", "decay", "dephasing", "readout")
NOISE_KEYS = ("noise_scale", "noise_source", *(f"{source}_scale" for source in NOISE_SOURCES))

_PLAN_KEYS = ("epsilon", "beta", "plan")
_FLAG_KEYS = ("reset", "readout_correction")
_CIRCUIT_KEYS = ("steps", "chi", "segments", "gate", "max_qubits", "pin", "exclude", "twirl")
_NOT_LCU = ("protocol", "diagnostics")

# The keys that have no effect on each method. Its rows leave them empty.
IGNORED_KEYS = {
    "lcu": _PLAN_KEYS,
    "amplified": (*_PLAN_KEYS, *_NOT_LCU),
    "trotter": (*_PLAN_KEYS, *_NOT_LCU, *_FLAG_KEYS),
    "classical": (*_PLAN_KEYS, *_NOT_LCU, *_FLAG_KEYS),
    "evolve": (*_CIRCUIT_KEYS, *NOISE_KEYS, *_NOT_LCU, *_FLAG_KEYS, "observable"),
}


def _one_of(what: str, *valid: str) -> AfterValidator:
    return AfterValidator(lambda value: check_choice(what, value, valid))


def _step_counts(value: Any) -> tuple[int, ...]:
    return MultiProductFormula([value] if isinstance(value, int) else value).steps


def _quoted(value: Any) -> Any:
    if isinstance(value, int):
        raise InputError(f'initial_state is text and needs quotes: "{value}".')
    return value


Count = Annotated[int, Field(ge=1)]
Scale = Annotated[float, Field(ge=0)]
Tolerance = Annotated[float, Field(gt=0, lt=1)]


class Point(BaseModel):
    """What one row of a study measures. docs/columns.md describes each key."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    hamiltonian: str
    method: Annotated[str, _one_of("method", *METHODS)] = "lcu"
    protocol: Annotated[str, _one_of("protocol", "nested", "general")] = "nested"
    steps: Annotated[tuple[int, ...], BeforeValidator(_step_counts)] = (1, 2)
    chi: Count = 1
    time: float = 1.0
    segments: Count = 1
    initial_state: Annotated[str | None, BeforeValidator(_quoted)] = None
    observable: str = "magnetization"

    device: str = "ideal"
    gate: Annotated[str, _one_of("gate", *NATIVE_GATES)] | None = None
    reset: bool = False
    max_qubits: Count | None = None
    pin: str | None = None
    exclude: str | None = None

    noise_scale: Scale = 1.0
    noise_source: Annotated[str, _one_of("noise source", "all", *NOISE_SOURCES)] = "all"
    one_qubit_scale: Scale = 1.0
    two_qubit_scale: Scale = 1.0
    coherent_scale: Scale = 1.0
    decay_scale: Scale = 1.0
    dephasing_scale: Scale = 1.0
    readout_scale: Scale = 1.0

    twirl: Annotated[int, Field(ge=0, le=1000)] = 0
    readout_correction: bool = False
    diagnostics: bool = True

    epsilon: Tolerance = 1e-6
    beta: Tolerance = 0.01
    plan: Annotated[str, _one_of("plan", "practical", "paper")] = "practical"

    @property
    def noise(self) -> dict[str, float]:
        """The scales to pass to `add_noise`."""
        kept = NOISE_SOURCES if self.noise_source == "all" else (self.noise_source,)
        scales = {name: getattr(self, f"{name}_scale") * (name in kept) for name in NOISE_SOURCES}
        return {"scale": self.noise_scale, **scales}

"""Google's Quantum Engine: a processor's calibration, and jobs that are never run twice.

Every job is named after its content. Engine refuses a second job of one name, so submitting
again after a crash re-attaches to the first.
"""

import enum
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Annotated, Self

import cirq
import cirq_google
from cirq_google.engine import engine_client, virtual_engine_factory
from cirq_google.engine.engine import EngineContext
from google.auth.exceptions import GoogleAuthError
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcusim.devices import Device, calibrated_device
from lcusim.errors import InputError

# The limits of Google's emulator; those of the service are not published.
MAX_MOMENTS = 10_000
MAX_JOB_REPETITIONS = 5_000_000
MAX_JOB_BYTES = 10_000_000

_RETRY_SECONDS = 15  # The client's own default retries a server error for two hours.
_POLL_SECONDS = 1.0
_LOG_IN = "Log in with `gcloud auth application-default login`."
_ADVICE: dict[int | None, str] = {
    HTTPStatus.UNAUTHORIZED: f"Quantum Engine did not accept the credentials. {_LOG_IN}",
    HTTPStatus.FORBIDDEN: "Permission was denied. Check the project and your access to it.",
    HTTPStatus.NOT_FOUND: "Quantum Engine does not know that name.",
    HTTPStatus.TOO_MANY_REQUESTS: "The project's quota is exhausted. Wait, or ask for more.",
    HTTPStatus.GATEWAY_TIMEOUT: "A request to Quantum Engine timed out.",
}

_Name = Annotated[str, Field(pattern=r"^[^/\s]+$")]


class Target(BaseModel):
    """Where jobs run: the keys of a study's `[engine]` section.

    Attributes:
        config: A configuration of the processor, as of the automation run `run` (by default the
            current one) or of the snapshot `snapshot`.
        timeout: Seconds to wait for a job.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    project: _Name
    processor: _Name
    config: _Name | None = None
    run: _Name | None = None
    snapshot: _Name | None = None
    timeout: Annotated[float, Field(gt=0)] = 3600.0

    @model_validator(mode="after")
    def _check_revision(self) -> Self:
        if (self.run and self.snapshot) or ((self.run or self.snapshot) and not self.config):
            raise InputError("Give either run or snapshot, and config with it.")
        return self

    def __str__(self) -> str:
        parts = (self.project, self.processor, self.config, self.run, self.snapshot)
        return "/".join(filter(None, parts))


class EngineError(RuntimeError):
    """Quantum Engine could not do what was asked. Asking again is safe."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code

    @property
    def concerns_every_job(self) -> bool:
        return self.code not in (None, HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND)


class JobState(enum.Enum):
    ABSENT = enum.auto()
    ALIVE = enum.auto()  # Queued, running or finished: it is paid for, and has or will have bits.
    DEAD = enum.auto()  # Failed or cancelled.


def connect(project: str) -> cirq_google.Engine:
    """A client that finds Google's default credentials when it is first used."""
    client = engine_client.EngineClient(verbose=False, max_retry_delay_seconds=_RETRY_SECONDS)
    return cirq_google.Engine(project, context=EngineContext(client=client))


def estimate_seconds(circuits: Sequence[cirq.Circuit], repetitions: int) -> float:
    """Google's rough estimate of a job's time on a processor, without the queue."""
    sweeps: list[cirq.Sweepable] = [None] * len(circuits)
    return cirq_google.engine.estimate_run_batch_time(circuits, sweeps, repetitions)


def serialize(circuit: cirq.Circuit, device: Device) -> bytes:
    """The circuit as Engine receives it. One that would not run is refused while that is free."""
    if len(circuit) > MAX_MOMENTS:
        raise InputError(f"The circuit has {len(circuit):,} moments; the limit is {MAX_MOMENTS:,}.")
    try:
        if device.specification is not None:
            device.specification.validate_circuit(circuit)
        program = cirq_google.CIRCUIT_SERIALIZER.serialize(circuit)
    except ValueError as error:
        raise InputError(f"{device.name} cannot run the circuit: {error}") from None
    if (size := program.ByteSize()) > MAX_JOB_BYTES:
        raise InputError(f"The circuit takes {size:,} bytes; the limit is {MAX_JOB_BYTES:,}.")
    return program.SerializeToString(deterministic=True)


class Processor:
    """One processor. Each job is the only one of a program that has the same name."""

    def __init__(self, target: Target, engine: cirq_google.Engine | None = None) -> None:
        if engine is not None and engine.project_id != target.project:
            raise InputError(f"The engine is for {engine.project_id!r}, not {target.project!r}.")
        self.target = target
        self._engine = engine or connect(target.project)
        self._run = target.run or ("current" if target.config and not target.snapshot else "")

    def device(self) -> Device:
        """The processor as it is calibrated now, named `<processor>@<time of calibration>`."""
        with _explained(f"Cannot read the processor {self.target}."):
            specification, calibration = self._description()
        if not isinstance(specification, cirq_google.GridDevice) or calibration is None:
            raise EngineError(f"Quantum Engine has no calibrated device for {self.target}.")
        moment = time.strftime("%Y-%m-%dT%H:%MZ", time.gmtime(calibration.timestamp // 1000))
        try:
            properties = cirq_google.noise_properties_from_calibration(
                calibration, gate_times_ns=_gate_times(specification)
            )
            return calibrated_device(f"{self.target.processor}@{moment}", specification, properties)
        except (KeyError, ValueError, ZeroDivisionError) as error:
            raise EngineError(
                f"The calibration of {self.target} is incomplete: {error!r}"
            ) from error

    def state(self, job: str) -> JobState:
        try:
            with _explained(f"Cannot look up the job {job}."):
                status = self._job(job).status()
        except EngineError as error:
            if error.code == HTTPStatus.NOT_FOUND:
                return JobState.ABSENT
            raise
        return JobState.DEAD if status in ("FAILURE", "CANCELLED") else JobState.ALIVE

    def submit(self, job: str, circuits: Sequence[cirq.Circuit], repetitions: int) -> None:
        """Create the job, unless it exists. Unlike a stream, each request here is confirmed."""
        with _explained(f"Cannot submit the job {job}."):
            with _unless_it_exists():
                self._engine.create_program(list(circuits), program_id=job)
            with _unless_it_exists():
                self._engine.get_program(job).run_sweep(
                    self.target.processor,
                    job_id=job,
                    repetitions=repetitions,
                    device_config_name=self.target.config or "",
                    run_name=self._run,
                    snapshot_id=self.target.snapshot or "",
                )

    def results(self, job: str, *, deadline: float) -> Sequence[cirq.Result]:
        """A result for each circuit, waiting until `time.monotonic()` reaches `deadline`."""
        handle = self._job(job)
        with _explained(f"Cannot fetch the job {job}."):
            while (status := handle.status()) not in ("SUCCESS", "FAILURE", "CANCELLED"):
                if (left := deadline - time.monotonic()) <= 0:
                    raise EngineError(
                        f"Timed out after {self.target.timeout:g} s: the job {job} is still "
                        f"{status.lower()}. It was not cancelled, and the next run collects it."
                    )
                time.sleep(min(_POLL_SECONDS, left))
            if status == "CANCELLED":
                raise EngineError(f"The job {job} was cancelled.")
            if status == "FAILURE":
                raise EngineError(f"The job {job} failed: {': '.join(handle.failure() or ())}")
            return handle.results()

    def _job(self, job: str) -> cirq_google.EngineJob:
        return self._engine.get_program(job).get_job(job)

    def _description(self) -> tuple[cirq.Device | None, cirq_google.Calibration | None]:
        target = self.target
        if target.config is None:
            processor = self._engine.get_processor(target.processor)
            specification = processor.get_device_specification()
            device = cirq_google.GridDevice.from_proto(specification) if specification else None
            return device, processor.get_current_calibration()
        revision = (
            cirq_google.engine.Snapshot(target.snapshot)
            if target.snapshot
            else cirq_google.engine.Run(self._run)
        )
        config = self._engine.get_processor_config(target.processor, revision, target.config)
        return (config.effective_device, config.calibration) if config else (None, None)


def _gate_times(specification: cirq_google.GridDevice) -> dict[type[cirq.Gate], float]:
    """Durations as Google's own models take them. Sycamore's specifications misstate theirs."""
    if cirq_google.SYC in specification.metadata.gateset:
        return cirq_google.engine.calibration_to_noise_properties.DEFAULT_GATE_NS
    return virtual_engine_factory.extract_gate_times_ns_from_device(specification)


@contextmanager
def _unless_it_exists() -> Iterator[None]:
    try:
        yield
    except engine_client.EngineException as error:
        if error.code != HTTPStatus.CONFLICT:
            raise


@contextmanager
def _explained(what: str) -> Iterator[None]:
    """Turn the client's exceptions into an `EngineError` that says what to do."""
    try:
        yield
    except GoogleAuthError as error:
        message = f"{what} No usable Google credentials. {_LOG_IN} ({error})"
        raise EngineError(message, HTTPStatus.UNAUTHORIZED) from error
    except TimeoutError as error:
        message = f"{what} Quantum Engine is not answering. ({error})"
        raise EngineError(message, HTTPStatus.SERVICE_UNAVAILABLE) from error
    except engine_client.EngineException as error:
        advice = _ADVICE.get(error.code, "Quantum Engine refused.")
        raise EngineError(f"{what} {advice} ({error})", error.code) from error

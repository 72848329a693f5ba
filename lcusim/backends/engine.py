"""Google's Quantum Engine: a processor's calibration, and jobs that are never run twice.

Every job is named after its content. Engine refuses a second job of one name, so submitting
again after a crash re-attaches to the first.
"""

import enum
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from typing import Annotated, Self, cast

import cirq
import cirq_google
from cirq_google.api import v2
from cirq_google.engine import Run, Snapshot, engine_client, util
from cirq_google.engine.engine import EngineContext
from google.api_core.exceptions import (
    AlreadyExists,
    MethodNotImplemented,
    NotFound,
    PermissionDenied,
)
from google.auth.exceptions import GoogleAuthError
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcusim.devices import Device
from lcusim.devices.loading import processor_device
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
    HTTPStatus.CONFLICT: "Quantum Engine aborted the request.",
    HTTPStatus.TOO_MANY_REQUESTS: "The project's quota is exhausted. Wait, or ask for more.",
    HTTPStatus.GATEWAY_TIMEOUT: "A request to Quantum Engine timed out.",
}

_Name = Annotated[str, Field(pattern=r"^[^/\s]+$")]


class Target(BaseModel):
    """Where jobs run: the keys of a study's `[engine]` section.

    Attributes:
        config: A configuration of the processor, by default its default one, as of the automation
            run `run` or of the snapshot `snapshot`.
        timeout: Seconds to wait for a job.
        allow_unsupported: Submit circuits that are too long, or that measure in mid-circuit.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    project: _Name
    processor: _Name
    config: _Name | None = None
    run: _Name | None = None
    snapshot: _Name | None = None
    timeout: Annotated[float, Field(gt=0)] = 3600.0
    allow_unsupported: bool = False

    @model_validator(mode="after")
    def _check_revision(self) -> Self:
        if (self.run and self.snapshot) or ((self.run or self.snapshot) and not self.config):
            raise InputError("Give either run or snapshot, and config with it.")
        return self

    def __str__(self) -> str:
        parts = (self.project, self.processor, self.config, self.run, self.snapshot)
        return "/".join(filter(None, parts))


class EngineError(RuntimeError):
    """Google's Quantum Engine could not do what was asked. It is safe to ask again.

    Args:
        message: What went wrong.
        code: The HTTP status of the failed request, if there is one.

    Attributes:
        code: That status, or None.
    """

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code

    @property
    def concerns_every_job(self) -> bool:
        """Whether other jobs would meet the same error, as with a quota or refused credentials."""
        own = (None, HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT)
        return self.code not in own


@dataclass(frozen=True)
class Configuration:
    """A processor as Engine describes it now. `name` is empty if it has no configurations.

    Jobs are pinned to `snapshot`. If Engine does not reveal it, they name the automation `run`.
    """

    specification: cirq_google.GridDevice
    calibration: cirq_google.Calibration
    name: str = ""
    run: str = ""
    snapshot: str = ""


class JobState(enum.Enum):
    ABSENT = enum.auto()
    ALIVE = enum.auto()  # Queued, running or finished: it is paid for, and has or will have bits.
    DEAD = enum.auto()  # Failed or cancelled.


def connect(project: str) -> cirq_google.Engine:
    """A client that finds Google's default credentials when it is first used."""
    client = engine_client.EngineClient(verbose=False, max_retry_delay_seconds=_RETRY_SECONDS)
    return cirq_google.Engine(project, context=EngineContext(client=client))


def estimate_seconds(
    circuits: Sequence[cirq.Circuit], repetitions: int, sweep: cirq.Sweep | None = None
) -> float:
    """Google's rough estimate of a job's time on a processor, without the queue."""
    points = cirq.Points("instance", range(len(sweep))) if sweep else None  # Quicker to count.
    sweeps: list[cirq.Sweepable] = [points] * len(circuits)
    return cirq_google.engine.estimate_run_batch_time(circuits, sweeps, repetitions)


def program_size(circuit: cirq.Circuit) -> int:
    """The bytes that Engine receives. A circuit that no job could hold is refused."""
    if len(circuit) > MAX_MOMENTS:
        raise InputError(f"The circuit has {len(circuit):,} moments; the limit is {MAX_MOMENTS:,}.")
    try:
        size = cirq_google.CIRCUIT_SERIALIZER.serialize(circuit).ByteSize()
    except ValueError as error:
        raise InputError(f"Quantum Engine cannot run the circuit: {error}") from None
    if size > MAX_JOB_BYTES:
        raise InputError(f"The circuit takes {size:,} bytes; the limit is {MAX_JOB_BYTES:,}.")
    return size


class Processor:
    """One processor. Each job is the only one of a program that has the same name.

    Attributes:
        usual_config: Takes the place of the default configuration, if set before the first look.
    """

    def __init__(self, target: Target, engine: cirq_google.Engine | None = None) -> None:
        if engine is not None and engine.project_id != target.project:
            raise InputError(f"The engine is for {engine.project_id!r}, not {target.project!r}.")
        self.target = target
        self._engine = engine or connect(target.project)
        self.usual_config: str | None = None

    @cached_property
    def configuration(self) -> Configuration:
        """It is read once, so that jobs run on just what they were compiled and checked for."""
        what = f"Cannot read the processor {self.target}."
        with _explained(what):
            try:
                return self._read_configuration()
            except (ValueError, TypeError) as error:  # From Cirq, on a malformed description.
                raise EngineError(f"{what} Its description is unusable: {error}") from error

    def device(self) -> Device:
        """The processor as it is calibrated now, named `<processor>@<time of calibration>`."""
        live = self.configuration
        seconds = live.calibration.timestamp // 1000
        moment = time.strftime("%Y-%m-%dT%H:%MZ", time.gmtime(seconds)) if seconds else ""
        name = f"{self.target.processor}@{moment or live.snapshot or 'undated'}"
        try:
            return processor_device(name, live.specification, live.calibration)
        except InputError as error:
            raise EngineError(f"The calibration of {self.target} is incomplete: {error}") from None

    def state(self, job: str) -> JobState:
        try:
            with _explained(f"Cannot look up the job {job}."):
                status = self._job(job).status()
        except EngineError as error:
            if error.code == HTTPStatus.NOT_FOUND:
                return JobState.ABSENT
            raise
        return JobState.DEAD if status in ("FAILURE", "CANCELLED") else JobState.ALIVE

    def submit(
        self,
        job: str,
        circuits: Sequence[cirq.Circuit],
        repetitions: int,
        sweep: cirq.Sweep | None = None,
    ) -> None:
        """Create the job, unless it exists. Unlike a stream, each request here is confirmed."""
        live = self.configuration
        with _explained(f"Cannot submit the job {job}."):
            with _ignoring(AlreadyExists):
                self._engine.create_program(list(circuits), program_id=job)
            with _ignoring(AlreadyExists):
                self._engine.get_program(job).run_sweep(
                    self.target.processor,
                    job_id=job,
                    params=sweep,
                    repetitions=repetitions,
                    device_config_name=live.name,
                    run_name=live.run,
                    snapshot_id=live.snapshot,
                )

    def circuits(self, job: str) -> Sequence[cirq.Circuit]:
        """The circuits that Engine holds for the job, whatever became of it. There may be none."""
        with (
            _explained(f"Cannot fetch the circuits of the job {job}."),
            _ignoring(NotFound, MethodNotImplemented, PermissionDenied),
            suppress(ValueError),  # From Cirq, if the program comes without readable code.
        ):
            return self._engine.get_program(job).get_circuits()
        return []

    def finished(self, job: str) -> bool:
        with _explained(f"Cannot look up the job {job}."):
            return self._job(job).status() == "SUCCESS"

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

    def _read_configuration(self) -> Configuration:
        target = self.target
        described = self._engine.context.client.get_processor(target.project, target.processor)
        default = described.default_device_config_key
        named = target.config or self.usual_config
        alias = named or default.config_alias or "default"
        usual, current = Run(default.run or "default"), Run("current")
        revisions: list[Run | Snapshot] = [current, usual] if target.config else [usual, current]
        if target.snapshot:
            revisions = [Snapshot(target.snapshot)]
        elif target.run:
            revisions = [Run(target.run)]
        for revision in revisions:
            with _ignoring(MethodNotImplemented):
                if found := self._look_up(alias, revision):
                    return found
        if not named:  # Before configurations, a processor had one description.
            processor = self._engine.get_processor(target.processor)
            with _ignoring(MethodNotImplemented):
                if (calibration := processor.get_current_calibration()) is not None:
                    device = cast(cirq_google.GridDevice, processor.get_device())
                    return Configuration(device, calibration)
        raise EngineError(
            f"Quantum Engine has no calibrated device for {target} in the configuration {alias!r}."
        )

    def _look_up(self, alias: str, revision: Run | Snapshot) -> Configuration | None:
        """Cirq's `ProcessorConfig` would fail on an empty value, and misread an unusual name."""
        found = self._engine.context.client.get_quantum_processor_config(
            self.target.project, self.target.processor, alias, revision
        )
        if found is None:
            return None
        device = util.unpack_any(found.device_specification, v2.device_pb2.DeviceSpecification())
        metrics = util.unpack_any(found.characterization, v2.metrics_pb2.MetricsSnapshot())
        filled = [it for it in metrics.metrics if all(v.WhichOneof("val") for v in it.values)]
        metrics = v2.metrics_pb2.MetricsSnapshot(timestamp_ms=metrics.timestamp_ms, metrics=filled)
        ids = dict(re.findall(r"\b(configSnapshots|configs)/([^/]+)", found.name))
        snapshot = ids.get("configSnapshots", self.target.snapshot or "")
        return Configuration(
            cirq_google.GridDevice.from_proto(device),
            cirq_google.Calibration(metrics),
            name=ids.get("configs", alias),
            run="" if snapshot else revision.id,
            snapshot=snapshot,
        )


@contextmanager
def _ignoring(*statuses: type[Exception]) -> Iterator[None]:
    """Pass over these gRPC statuses. HTTP codes would not tell ALREADY_EXISTS from ABORTED."""
    try:
        yield
    except engine_client.EngineException as error:
        if not isinstance(error.__cause__, statuses):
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

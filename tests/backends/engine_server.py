"""A Quantum Engine on loopback, for the real client to talk to over gRPC.

It follows Google's documentation: a processor is described by a configuration with four metrics,
and jobs name that configuration. It decodes each program, validates it, simulates it without
noise, and fails on request.
"""

import copy
import math
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import cirq
import cirq_google
import grpc
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.cloud.quantum_v1alpha1.services.quantum_engine_service import transports
from cirq_google.engine import engine_client, engine_validator, util, virtual_engine_factory
from cirq_google.engine.asyncio_executor import AsyncioExecutor
from cirq_google.engine.engine import EngineContext

PROJECT = "test-project"
State = quantum.ExecutionStatus.State


def loopback_client(port):
    """The real client on a channel of our own, which keeps it from looking for credentials."""

    async def transport():
        channel = grpc.aio.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)])
        return transports.QuantumEngineServiceGrpcAsyncIOTransport(channel=channel)

    arguments = {"transport": AsyncioExecutor.instance().submit(transport).result()}
    client = engine_client.EngineClient(arguments, verbose=False, max_retry_delay_seconds=0.1)
    return cirq_google.Engine(PROJECT, context=EngineContext(client=client))


@cache
def _description(processor):
    calibration = virtual_engine_factory.load_median_device_calibration(processor)
    metrics = calibration.to_proto()
    metrics.timestamp_ms = calibration.timestamp
    return virtual_engine_factory.create_device_spec_from_processor_id(processor), metrics


def documented_metrics():
    """Willow's median calibration, cut down to the four documented metrics and their `_ERR`s."""
    _, older = _description("willow_pink")
    names = {
        "single_qubit_p00_error": "zero_error",
        "single_qubit_p11_error": "one_error",
        "single_qubit_rb_pauli_error_per_gate": "sq_rb_pauli_error",
        "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle": "cz_inferred_gate_error_pauli",
    }
    snapshot = v2.metrics_pb2.MetricsSnapshot(timestamp_ms=older.timestamp_ms)
    for metric in older.metrics:
        if name := names.get(metric.name):
            snapshot.metrics.add(name=name, targets=metric.targets, values=metric.values)
            uncertainty = [{"double_val": 0.25}]
            snapshot.metrics.add(name=f"{name}_ERR", targets=metric.targets, values=uncertainty)
    return snapshot


def spoil(snapshot, name, *targets, value=math.nan):
    """Give the metric `name` this value, on the qubits `targets` or else everywhere."""
    for metric in snapshot.metrics:
        if metric.name == name and (not targets or set(metric.targets) == set(targets)):
            metric.values[0].double_val = value


class EngineServer:
    """With `legacy`, the service as it was: the older metrics, from a call of their own; no
    default configuration; and no limits on a circuit's duration or measurements.

    Attributes that a test sets or reads:

    metrics: The current calibration.
    configs: The names of the configurations, of which `default` is the processor's default.
    snapshot: The snapshot that every automation run stands at. If empty, it is not revealed.
    config_name: If set, the resource name that a configuration is given under.
    unrestricted: Whether to run long circuits, and those that measure in mid-circuit.
    refusals: By method, status codes to answer its next calls with (None lets a call through).
    fates: The states in which the next jobs end up, in place of running.
    after_job: Called when a job has been created, before the client hears of it.
    executed: The shots that each job ran, by its name, in order.
    """

    def __init__(self, processor="willow_pink", *, legacy=False):
        self.processor, self.legacy, self.unrestricted = processor, legacy, legacy
        self.specification, older = copy.deepcopy(_description(processor))
        self.metrics = older if legacy else documented_metrics()
        self.configs = ["main"] if legacy else ["standard", "main"]
        self.default, self.snapshot = ("", "") if legacy else ("standard", "monday")
        self._runs = ("current" if legacy else "default", "nightly")
        self.config_name = None
        self.refusals = defaultdict(deque)
        self.fates = deque()
        self.after_job = lambda: None
        self.programs, self.jobs, self.results, self.executed = {}, {}, {}, []

        methods = {
            "GetQuantumProcessor": self._get_processor,
            "GetQuantumProcessorConfig": self._get_config,
            "GetQuantumProgram": self._get_program,
            "CreateQuantumProgram": self._create_program,
            "CreateQuantumJob": self._create_job,
            "GetQuantumJob": lambda request, context: self._find(self.jobs, request.name, context),
            "GetQuantumResult": self._get_result,
        }
        if legacy:
            methods["GetQuantumCalibration"] = self._get_calibration
        handlers = {name: self._handler(name, method) for name, method in methods.items()}
        service = "google.cloud.quantum.v1alpha1.QuantumEngineService"
        self._server = grpc.server(
            ThreadPoolExecutor(2), [grpc.method_handlers_generic_handler(service, handlers)]
        )
        self.port = self._server.add_insecure_port("127.0.0.1:0")
        self._server.start()

    def stop(self):
        self._server.stop(grace=None).wait()

    @property
    def shots(self):
        return sum(shots for _, shots in self.executed)

    def disable(self, *qubits):
        """Take one qubit, or the coupler between two, out of the specification."""
        if len(qubits) == 1:
            self.specification.valid_qubits.remove(*qubits)
        for targets in self.specification.valid_targets:
            for target in [it for it in targets.targets if set(qubits) <= set(it.ids)]:
                targets.targets.remove(target)

    def selectors(self):
        """The configuration, run and snapshot that each job named."""
        return [_selector(job) for job in self.jobs.values()]

    def execute(self, name):
        """Run the job of that name."""
        job = self.jobs[name]
        code = util.unpack_any(
            self.programs[name.split("/jobs/")[0]].code, v2.program_pb2.Program()
        )
        circuits = [c for *_, c in cirq_google.CIRCUIT_SERIALIZER.deserialize_multi_program(code)]
        (entry,) = util.unpack_any(
            job.run_context, v2.run_context_pb2.RunContext()
        ).parameter_sweeps
        sweep, repetitions = v2.sweep_from_proto(entry.sweep), entry.repetitions
        device = cirq_google.GridDevice.from_proto(self.specification)
        try:
            engine_validator.validate_for_engine(circuits, [sweep] * len(circuits), repetitions)
            for circuit in circuits:
                device.validate_circuit(circuit)
                if not self.unrestricted:
                    _check_limits(circuit, device)
        except (ValueError, RuntimeError) as error:
            job.execution_status = _status(State.FAILURE, "INVALID_PROGRAM", str(error))
            return
        simulator = cirq.Simulator(seed=len(self.executed))
        message = v2.result_pb2.Result()
        for circuit in circuits:
            results = simulator.run_sweep(circuit, sweep, repetitions)
            v2.results_to_proto([results], v2.find_measurements(circuit), out=message)
        self.results[name] = quantum.QuantumResult(parent=name, result=util.pack_any(message))
        self.executed.append((name, len(circuits) * len(sweep) * repetitions))
        job.execution_status = _status(State.SUCCESS)

    def _handler(self, name, method):
        def handle(request, context):
            if self.refusals[name] and (code := self.refusals[name].popleft()):
                context.abort(code, f"told to answer {code.name}")
            return method(request, context)

        return grpc.unary_unary_rpc_method_handler(
            handle,
            request_deserializer=getattr(quantum, f"{name}Request").deserialize,
            response_serializer=lambda message: type(message).serialize(message),
        )

    def _find(self, table, name, context):
        if name not in table:
            context.abort(grpc.StatusCode.NOT_FOUND, f"no {name}")
        return table[name]

    def _add(self, table, item, context):
        if item.name in table:
            context.abort(grpc.StatusCode.ALREADY_EXISTS, f"{item.name} exists")
        table[item.name] = item

    def _get_processor(self, request, context):
        name = f"projects/{PROJECT}/processors/{self.processor}"
        processor = quantum.QuantumProcessor(
            name=name, device_spec=util.pack_any(self.specification)
        )
        if self.default:
            processor.default_device_config_key = {"run": "default", "config_alias": self.default}
        return self._find({name: processor}, request.name, context)

    def _get_calibration(self, request, context):
        return quantum.QuantumCalibration(name=request.name, data=util.pack_any(self.metrics))

    def _get_config(self, request, context):
        processor, kind, revision, _, alias = request.name.rsplit("/", 4)
        by_run = kind == "configAutomationRuns"
        if alias not in self.configs or (by_run and revision not in self._runs):
            context.abort(grpc.StatusCode.NOT_FOUND, f"no {request.name}")
        resolved = f"{processor}/configSnapshots/{self.snapshot}/configs/{alias}"
        name = resolved if by_run and self.snapshot else request.name
        return quantum.QuantumProcessorConfig(
            name=name if self.config_name is None else self.config_name,
            device_specification=util.pack_any(self.specification),
            characterization=util.pack_any(self.metrics),
        )

    def _get_program(self, request, context):
        program = self._find(self.programs, request.name, context)
        return program if request.return_code else quantum.QuantumProgram(name=program.name)

    def _create_program(self, request, context):
        self._add(self.programs, request.quantum_program, context)
        return request.quantum_program

    def _create_job(self, request, context):
        job = request.quantum_job
        self._find(self.programs, request.parent, context)
        if not self.legacy and _selector(job)[0] not in self.configs:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "a job must name a configuration")
        self._add(self.jobs, job, context)
        if self.fates:
            job.execution_status = _status(self.fates.popleft(), "SYSTEM_ERROR", "fridge too warm")
        else:
            self.execute(job.name)
        self.after_job()
        return job

    def _get_result(self, request, context):
        return self._find(self.results, request.parent, context)


def _selector(job):
    sent = job.scheduling_config.processor_selector.device_config_selector
    return sent.config_alias, sent.run_name, sent.snapshot_id


def _check_limits(circuit, device):
    if any(map(cirq.is_measurement, circuit[:-1].all_operations())):
        raise ValueError("Measurements must be in the last moment")
    times = virtual_engine_factory.extract_gate_times_ns_from_device(device)
    turn = times[cirq.PhasedXZGate]  # Other one-qubit gates are played as this one.
    if sum(max(times.get(type(op.gate), turn) for op in moment) for moment in circuit) > 40_000:
        raise ValueError("Program too long")


def _status(state, code=None, message=""):
    failure = {"error_code": code, "error_message": message} if state == State.FAILURE else None
    return quantum.ExecutionStatus(state=state, failure=failure)

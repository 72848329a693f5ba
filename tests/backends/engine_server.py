"""A Quantum Engine on loopback, for the real client to talk to over gRPC.

It decodes each program, validates it as Google's emulator does, simulates it without noise, and
fails on request.
"""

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


class EngineServer:
    """Attributes that a test sets or reads:

    metrics: The current calibration. Replace it, for it is shared between servers.
    refusals: By method, status codes to answer its next calls with (None lets a call through).
    fates: The states in which the next jobs end up, in place of running.
    after_job: Called when a job has been created, before the client hears of it.
    executed: The shots that each job ran, by its name, in order.
    """

    def __init__(self, processor="willow_pink"):
        self.processor = processor
        self.specification, self.metrics = _description(processor)
        self.refusals = defaultdict(deque)
        self.fates = deque()
        self.after_job = lambda: None
        self.programs, self.jobs, self.results, self.executed = {}, {}, {}, []

        methods = {
            "GetQuantumProcessor": self._get_processor,
            "GetQuantumProcessorConfig": self._get_config,
            "GetQuantumCalibration": self._get_calibration,
            "CreateQuantumProgram": self._create_program,
            "CreateQuantumJob": self._create_job,
            "GetQuantumJob": lambda request, context: self._find(self.jobs, request.name, context),
            "GetQuantumResult": self._get_result,
        }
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

    def execute(self, name):
        """Run the job of that name."""
        job = self.jobs[name]
        code = util.unpack_any(
            self.programs[name.split("/jobs/")[0]].code, v2.program_pb2.Program()
        )
        circuits = [c for *_, c in cirq_google.CIRCUIT_SERIALIZER.deserialize_multi_program(code)]
        (sweep,) = util.unpack_any(
            job.run_context, v2.run_context_pb2.RunContext()
        ).parameter_sweeps
        device = cirq_google.GridDevice.from_proto(self.specification)
        try:
            engine_validator.validate_for_engine(
                circuits, [None] * len(circuits), sweep.repetitions
            )
            for circuit in circuits:
                device.validate_circuit(circuit)
        except (ValueError, RuntimeError) as error:
            job.execution_status = _status(State.FAILURE, "INVALID_PROGRAM", str(error))
            return
        simulator = cirq.Simulator(seed=len(self.executed))
        message = v2.result_pb2.Result()
        for circuit in circuits:
            result = simulator.run(circuit, repetitions=sweep.repetitions)
            v2.results_to_proto([[result]], v2.find_measurements(circuit), out=message)
        self.results[name] = quantum.QuantumResult(parent=name, result=util.pack_any(message))
        self.executed.append((name, len(circuits) * sweep.repetitions))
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
        return self._find({name: processor}, request.name, context)

    def _get_calibration(self, request, context):
        return quantum.QuantumCalibration(name=request.name, data=util.pack_any(self.metrics))

    def _get_config(self, request, context):
        config = quantum.QuantumProcessorConfig(
            name=request.name,
            device_specification=util.pack_any(self.specification),
            characterization=util.pack_any(self.metrics),
        )
        return self._find({"main": config}, request.name.split("/")[-1], context)

    def _create_program(self, request, context):
        self._add(self.programs, request.quantum_program, context)
        return request.quantum_program

    def _create_job(self, request, context):
        job = request.quantum_job
        self._find(self.programs, request.parent, context)
        self._add(self.jobs, job, context)
        if self.fates:
            job.execution_status = _status(self.fates.popleft(), "SYSTEM_ERROR", "fridge too warm")
        else:
            self.execute(job.name)
        self.after_job()
        return job

    def _get_result(self, request, context):
        return self._find(self.results, request.parent, context)


def _status(state, code=None, message=""):
    failure = {"error_code": code, "error_message": message} if state == State.FAILURE else None
    return quantum.ExecutionStatus(state=state, failure=failure)

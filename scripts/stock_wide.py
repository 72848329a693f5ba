"""One branch of a formula on the matrix product states of quimb and TeNPy.

Each library gets the same layers of gates as lcusim, already built, on the same order of qubits.
Neighbours are updated pair by pair, and a layer of longer gates is one matrix product operator.
`weight` is what may be discarded at each bond. Each function returns the tensors of the result.
"""

from collections.abc import Sequence

import numpy as np
import quimb.tensor as qtn
from tenpy.linalg import np_conserved as npc
from tenpy.linalg.truncation import svd_theta
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import Site

from lcusim.exact.mps.gates import Far, Layer
from lcusim.exact.mps.state import MatrixProductState

MAX_BOND = 1024
QUIMB_WAYS = ("svd", "direct"), ("svd:eig", "dm"), ("svd", "zipup")


def operator_tensors(layer: Far) -> dict[int, np.ndarray]:
    """The layer as a matrix product operator: by site, left bond, right bond, bit out, bit in."""
    first, last = layer.gates[0].sites[0], layer.gates[-1].sites[-1]
    tensors = {site: np.eye(2, dtype=complex)[None, None] for site in range(first, last + 1)}
    for sites, factors in layer.gates:
        for site in range(sites[0], sites[-1] + 1):
            own = factors[:, sites.index(site)] if site in sites else np.array([np.eye(2)] * 2)
            block = np.einsum("ab,aij->abij", np.eye(2), own)
            if site in (sites[0], sites[-1]):
                block = own[None] if site == sites[0] else own[:, None]
            joined = np.einsum("abij,cdjk->acbdik", block, tensors[site])
            tensors[site] = joined.reshape(len(block) * len(tensors[site]), -1, 2, 2)
    return tensors


def with_quimb(
    start: MatrixProductState, layers: Sequence[Layer], weight: float, ways: tuple[str, str]
) -> list[np.ndarray]:
    """`ways` name how quimb splits a pair, and how it compresses an operator's product."""
    first, *middle, last = start.tensors
    state = qtn.MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")
    info = {"cur_orthog": (0, 0)}
    options = {"cutoff": weight, "cutoff_mode": "sum2", "max_bond": MAX_BOND}
    for layer in layers:
        if isinstance(layer, Far):
            tensors = operator_tensors(layer)
            head, *body, tail = tensors.values()
            operator = qtn.MatrixProductOperator(
                [head[0], *body, tail[:, 0]], sites=list(tensors), L=state.L, shape="lrud"
            )
            state.gate_with_submpo_(operator, method=ways[1], info=info, **options)
        elif layer.width == 1:
            for site, gate in layer.gates.items():
                state.gate_(gate, site, contract=True)
        else:
            rightward = 2 * info["cur_orthog"][0] < state.L
            for site in sorted(layer.gates, reverse=not rightward):
                state.canonicalize_((site, site + 1), info=info)
                side = "right" if rightward else "left"
                state.gate_split_(
                    layer.gates[site], (site, site + 1), absorb=side, method=ways[0], **options
                )
                info["cur_orthog"] = (site + rightward,) * 2
    state.permute_arrays("lpr")
    first, *middle, last = state.arrays
    return [first[None], *middle, last[..., None]]


def with_tenpy(
    start: MatrixProductState, layers: Sequence[Layer], weight: float
) -> list[np.ndarray]:
    """Neighbours are updated as in TeNPy's TEBD engine, which needs no sweep between gates."""
    sites = [Site(npc.LegCharge.from_trivial(2))] * start.num_qubits
    kets = [it.ravel() for it in start.tensors]
    state = MPS.from_product_state(sites, kets, dtype=complex, unit_cell_width=len(kets))
    options = {"chi_max": MAX_BOND, "svd_min": 1e-15, "trunc_cut": weight**0.5}
    for layer in layers:
        if isinstance(layer, Far):
            _tenpy_operator(state, operator_tensors(layer), options)
            continue
        for site, gate in layer.gates.items():
            if layer.width == 1:
                legs = [sites[0].leg, sites[0].leg.conj()]
                matrix = npc.Array.from_ndarray(gate, legs, labels=["p", "p*"])
                state.set_B(site, npc.tensordot(matrix, state.get_B(site), ("p*", "p")))
            else:
                _tenpy_pair(state, site, gate, options)
    return [state.get_B(i).transpose(["vL", "p", "vR"]).to_ndarray() for i in range(state.L)]


def _tenpy_pair(state: MPS, site: int, gate: np.ndarray, options: dict) -> None:
    leg = state.sites[0].leg
    matrix = npc.Array.from_ndarray(
        gate.reshape(2, 2, 2, 2),
        [leg, leg, leg.conj(), leg.conj()],
        labels=["p0", "p1", "p0*", "p1*"],
    )
    pair = npc.tensordot(
        matrix, state.get_theta(site, 2, formL=0.0), (["p0*", "p1*"], ["p0", "p1"])
    )
    pair.itranspose(["vL", "p0", "p1", "vR"])
    theta = pair.scale_axis(state.get_SL(site), "vL")
    theta = theta.combine_legs([("vL", "p0"), ("p1", "vR")], qconj=[+1, -1])
    _, values, right, _, scale = svd_theta(theta, options, inner_labels=["vR", "vL"])
    pair = pair.combine_legs(("p1", "vR"), pipes=theta.legs[1])
    left = npc.tensordot(pair, right.conj(), ("(p1.vR)", "(p1*.vR*)")) / scale
    state.set_SR(site, values)
    state.set_B(site, left.ireplace_labels(["vL*", "p0"], ["vR", "p"]))
    state.set_B(site + 1, right.split_legs(1).ireplace_label("p1", "p"))


def _tenpy_operator(state: MPS, tensors: dict[int, np.ndarray], options: dict) -> None:
    identity = np.eye(2, dtype=complex)[None, None]
    arrays = []
    for site in range(state.L):
        array = npc.Array.from_ndarray_trivial(
            tensors.get(site, identity), labels=["wL", "wR", "p", "p*"]
        )
        first, second, *_ = array.legs
        array.legs = [first, second.conj(), state.sites[0].leg, state.sites[0].leg.conj()]
        arrays.append(array)
    operator = MPO(state.sites, arrays, IdL=0, IdR=0)
    operator.apply(state, {"compression_method": "SVD", "trunc_params": options})

"""One Pauli sum, one graph, one spin glass and some fermions, in every text form that is read."""

import numpy as np

from tests.hamiltonians.examples import pauli_matrix

SUM = pauli_matrix({"XIZ": 0.75, "IYI": -1e-5, "ZZI": 1, "III": 0.04})

SUMS = {
    "openfermion": "(0.04+0j) [] +\n0.75 [X0 Z2] +\n-1e-05 [Y1] +\n(1-0j) [Z0 Z1]",
    "openfermion saved": "QubitOperator:\n0.04 [] +\n0.75 [X0 Z2] +\n-1e-05 [Y1] +\n1.0 [Z0 Z1]\n",
    "openfermion typed": "H = (0.04 + 0j) [] + .75 [z2 x0] − 1E-5 [Y1] + [Z0 Z1]",
    "openfermion without signs": "0.04 []\n0.75 [X0 Z2]\n-1e-05 [Y1]\n1 [Z0 Z1]",
    "openfermion decimal commas": "(0,04+0j) [] +\n0,75 [X0 Z2] +\n-1e-05 [Y1] +\n1 [Z0 Z1]",
    "cirq": "0.040*I+0.750*X(q(0))*Z(q(2))-0.00001*Y(q(1))+1.000*Z(q(0))*Z(q(1))",
    "cirq grid": "0.04*I+.75*X(q(0, 1))*Z(q(2, 0))-1e-5*Y(q(1, 7))+Z(q(0, 1))*Z(q(1, 7))",
    "pennylane": "0.04 * I(0) + 0.75 * (X(0) @ Z(2)) + -1e-05 * Y(1) + Z(0) @ Z(1)",
    "pennylane long": "(\n  0.04 * I([0, 1])\n + 0.75 * (X(0) @ Z(2))\n + -1e-05 * Y(1)\n"
    " + 1.0 * (Z(0) @ Z(1))\n)",
    "pennylane named": "0.04*I()+.75*X('a') @ Z('c') - 1e-5*PauliY(wires=['b']) + Z('a') @ Z('b')",
    "pennylane old": "  (0.04) [I0]\n+ (0.75) [X0 Z2]\n+ (-1e-05) [Y1]\n+ (1) [Z0 Z1]",
    "indexed": "0.04 + 3/4 X0 Z2 - 1d-5 Y_1 + Z₀Z₁",
    "factored": "0.04 + X0 * (0.5 Z2 + 0.25 Z2) + 1e-5j Z1 X1 + Z0 Z1 + Y2 - Y2",
    "labels": "0.04 * III\n\n+  0.75 * XIZ \n\n- 1e-05 * IYI\n\n+ ZZI",
    "labels after": "0.04 III\n0.75 xiz\n−1e-05 IYI\nZZI",
    "labels before": "III 0.04\nXIZ  0.5\nZZI\nIYI -1e-05\nXIZ (0.25 + 0j)",
    "labels with colons": "III: 0.04\nXIZ: 0.75\nIYI: -1e-05\nZZI: 1",
    "indexed before": "I0 0.04\nX0 Z2 0.75\nY1 -1e-05\nZ0 Z1 1",
    "comments": "# Spin model\n% more\n\nIII 0.04  # offset\n// next\nXIZ .75\nIYI -1e-5\nZZI 1\n",
    "title": "XXZ chain, J = 0.5\nRun 3\n0.04 III\n0.75 XIZ\n-1e-5 IYI\n1 ZZI",
    "real and imaginary": "0.04 0 III\n0.75 0 XIZ\n-1e-5 0 IYI\n1 0 ZZI",
    "csv": "III,0.04\nXIZ,0.75\nIYI,-1e-05\nZZI,1",
    "csv header": 'Result,\n,\nCoefficient,Pauli string\n0.04,III\n"0.75","XIZ"\n-1e-5,IYI\n1,ZZI',
    "csv index": ",label,coeff\n0,III,(0.04+0j)\n1,XIZ,0.75\n5,IYI,-1e-05\n3,ZZI,1",
    "csv unnamed": ",0,1\n0,III,0.04\n1,XIZ,0.75\n2,IYI,-1e-05\n3,ZZI,1",
    "csv numbered names": "0,1\nIII,0.04\nXIZ,0.75\nIYI,-1e-05\nZZI,1",
    "csv more columns": "im,pauli,error,re\n0,III,9,.04\n0,XIZ,9,.75\n0,IYI,,-1e-5\n0,ZZI,,1",
    "csv other names": "Terme,Wert\nIII,0.04\nXIZ,0.75\nIYI,-1e-05\nZZI,1",
    "semicolons": "sep=;\nlabel;weight\nIII;0,04\nXIZ;0,75\nIYI;-1,0E-05\nZZI;1\n;\n",
    "tabs": "\tterm\tvalue\n0\t[]\t0,04\n1\tX0 Z2\t0,75\n2\tY1\t-1e-05\n3\tZ0 Z1\t1",
    "printed frame": "  label coeff\n0  III  0.04\n1  XIZ  0.75\n2  IYI -0.00001\n3  ZZI  1.0",
    "json": '{"III": 0.04, "XIZ": 0.5, "IYI": -1e-05, "ZZI": 1, "XIZ": 0.25}',
    "json wrapped": '{"hamiltonian": {"III": [0.04, 0], "XIZ": [0.75, 0], "IYI": [-1e-5, 0],'
    ' "ZZI": [1, 0]}, "data": {"url": "a//b", "number": {"ZII": [1, 0]}}}',
    "json parallel": '{"num_qubits": 3, "paulis": ["III", "XIZ", "IYI", "ZZI"],'
    ' "coeffs": [0.04, "(0.75+0j)", -1e-5, 1]}',
    "json pairs": '[["III", 0.04], [0.75, "XIZ"], ["IYI", -1e-5, 0], "ZZI"]',
    "json records": '{"paulis": [{"label": "III", "coeff": {"real": 0.04, "imag": 0}},'
    ' {"label": "XIZ", "coeff": 0.75}, {"label": "IYI", "coeff": -1e-5},'
    ' {"label": "ZZI", "coeff": 1}]}',
    "json columns": '{"label": {"0": "III", "1": "XIZ", "2": "IYI", "3": "ZZI"},'
    ' "coeff": {"0": 0.04, "1": 0.75, "2": -1e-5, "3": 1}}',
    "python": "# mine\n[('III', (0.04+0j)), ('XIZ', np.float64(.75)),  # big\n"
    "('IYI', −1e-05), ('ZZI', 1),]",
    "numpy scalars": "np.complex128(0.04+0j) * I() + np.float64(.75) * X(np.int64(0)) @ Z(2)"
    " - 1e-5 * Y(1) + Z(0) @ Z(np.int64(1))",
    "tensor products": "0.04 I⊗I⊗I + 0.75 X ⊗ I ⊗ Z - 1e-5 I Y I + Z Z I",
    "more titles": "=== Out ===\n3-qubit test chain\nIII .04# offset\nXIZ .75\nIYI -1e-5\nZZI 1",
    "announced": "The qubit Hamiltonian is 0.04 III\n+ 0.75 XIZ\n- 1e-5 IYI\n+ ZZI",
    "csv with a count": "label,qubits,coeff\nIII,3,.04\nXIZ,3,.75\nIYI,3,-1e-5\nZZI,3,1",
    "csv series": ",0\nIII,0.04\nXIZ,0.75\nIYI,-1e-05\nZZI,1",
    "csv sorted": "2,IYI,-1e-05\n0,III,0.04\n1,XIZ,0.75\n3,ZZI,1",
    "csv with qubits": 'op,sites,coeff\nI,,.04\nZX,"[2, 0]",.75\nY,1,-1e-5\nZZ,"0 1",1',
    "json titled": 'My molecule\nterms = {"": 0.04, "X0 Z2": 0.75, "Y1": -1e-5, "Z0 Z1": 1}',
    "json with qubits": '[{"pauli": "", "qubits": [], "coeff": 0.04}, ["XZ", [0, 2], 0.75],'
    ' {"pauli": "Y", "qubits": [1], "coeff": -1e-5}, ["ZZ", [0, 1], 1]]',
    "json parallel qubits": '{"paulis": ["I", "XZ", "Y", "ZZ"], "coeffs": [0.04, 0.75, -1e-5, 1],'
    ' "wires": [[], [0, 2], [1], [0, 1]]}',
    "python lines": "('III', 0.04)\n('XIZ', (0.75+0j)),\n('IYI', -1e-05)  # small\n('ZZI', 1)",
    "qiskit typed": "op = SparsePauliOp.from_list([('III', .04), ('ZIX', .75), ('IYI', -1e-5),\n"
    "('IZZ', 1)])",
    "qiskit before version 1": "PauliSumOp(SparsePauliOp(['III', 'ZIX', 'IYI', 'IZZ'],\n"
    "  coeffs=[0.04, 0.75, -1e-05, 1]), coeff=1.0)",
    "alternate lines": "III\n(0.04+0j)\nXIZ\n0.75\nIYI\n-1e-05\nZZI\n1",
    "cuda-q": "[0.04+0j] III\n[0.75+0j] XIZ\n[-1e-05+0j] IYI\n[1+0j] ZZI",
    "qulacs": "0.04 + 0.75 X 0 Z 2 + -1e-05 Y 1 + 1 Z 0 Z 1",
    "qulacs in brackets": "(0.04+0j) [] +\n0.75 [X 0 Z 2 ] +\n-1e-05 [Y 1 ] +\n1 [Z 0 Z 1 ]",
    "csv with a column for each qubit": "qubit2,pauli,qubit1,coeff\n,I,,.04\n0,ZX,2,.75\n"
    ",Y,1,-1e-5\n1,ZZ,0,1",
    "spaced with qubits": "pauli i j coeff\nII 0 1 .04\nXZ 0 2 .75\nYI 1 0 -1e-5\nZZ 0 1 1",
    "json with a field for each qubit": '[{"op": "XZ", "i": 0, "j": 2, "coeff": 0.75}, ["I", 0.04],'
    ' {"op": "Y", "site1": 1, "coeff": -1e-5}, {"op": "ZZ", "i": 0, "j": 1, "coeff": 1}]',
    "pytket": '[{"string": [], "coefficient": [0.04, 0]},'
    ' {"string": [[["q", [2]], "Z"], [["q", [0]], "X"]], "coefficient": [0.75, 0]},'
    ' {"string": [[["q", [1]], "Y"]], "coefficient": [-1e-5, 0]},'
    ' {"string": [[["q", [0]], "Z"], [["q", [1]], "Z"]], "coefficient": [1, 0]}]',
    "spin operator": "Spin Operator\nspin=1/2, number spins=3, number terms=4\n"
    "  0.16 * ( X_1^2 )\n+ 3 * ( X_0 Z_2 )\n+ -2e-05 * ( Y_1 )\n+ (4+0j) * ( Z_0 Z_1 )",
    "spin operator's repr": "SpinOp({'': 0.04, 'X_0 Z_2': 3, 'Y_1': -2e-05, 'Z_0 Z_1': 4},"
    " spin=1/2, num_spins=3, )",
    "numpy printed": str(SUM),
    "numpy's repr": repr(SUM),
    "qiskit printed": "SparsePauliOp(['III', 'ZIX', 'IYI', 'IZZ'],\n"
    "  coeffs=[ 4.0e-02+0.j,  0.75 +0.j, -1.0e-05+0.j,  1.  +0.j])",
}

GRAPH = np.array([[0, 1, 0, 0.5], [1, 0, 1, 0], [0, 1, 0, 1], [0.5, 0, 1, 0]])

_MARKET = "%%MatrixMarket matrix "
GRAPHS = {
    "edges": "0 1\n1 2\n3 2\n0 3 0.5",
    "edges counted": "4\n0 1\n1 2\n2 3\n3 0 0.5",
    "edges counted twice": "4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 0,5",
    "edges titled": "A ring\n0 1 1\n1 2 1\n2 3 1\n3 0 0.5",
    "edges titled and counted": "A ring\n4\n0 1\n1 2\n2 3\n3 0 0.5",
    "edges fenced": "```text\n0 1\n1 2\n2 3\n3 0 0.5\n```",
    "edges from one": "# A ring\n1\t2\n2\t3\n3\t4\n4\t1\t.5",
    "edges both ways": "0,1,1\n1,0,1\n1,2,1\n2,3,1\n0,3,0.5",
    "edges header": "A ring\n,weight,source,target\n0,1,0,1\n1,1,1,2\n2,1,2,3\n3,0.5,0,3",
    "edges semicolons": "u;v;w\n0;1;1\n1;2;1\n2;3;1\n0;3;0,5",
    "edges networkx": "0 1 {}\n1 2 {'weight': 1}\n2 3 {}\n0 3 {'weight': 0.5}",
    "edges dimacs": "c a ring\np edge 4 4\ne 1 2\ne 2 3\ne 3 4\ne 1 4 0.5",
    "edges savetxt": "0.0e+00 1.0e+00 1.0\n1.0 2.0 1.0\n2.0 3.0 1.0\n0.0 3.0 0.5",
    "edges printed frame": "   u  v    w\n0  0  1  1.0\n1  1  2  1.0\n2  2  3  1.0\n3  0  3  0.5",
    "edges numbered": "id,node1,node2,weight\n0,0,1,1\n1,1,2,1\n2,2,3,1\n3,0,3,0.5",
    "edges attributes": "0 1 {'kind': 'a'}\n1 2 {}\n2 3 {}\n0 3 {'weight': np.float64(0.5)}",
    "matrix with numbered columns": "0,1,2,3\n0,1,0,0.5\n1,0,1,0\n0,1,0,1\n0.5,0,1,0",
    "matrix": "0,1,0,0.5\n1,0,1,0\n0,1,0,1\n0.5,0,1,0",
    "matrix json": "[[0, 1, 0, 0.5], [1, 0, 1, 0], [0, 1, 0, 1], [0.5, 0, 1, 0]]",
    "matrix printed": str(GRAPH),
    "matrix from qutip": "Quantum object: dims=[[2, 2], [2, 2]], shape=(4, 4), type='oper'\n"
    f"Qobj data =\n{GRAPH}",
    "matrix from matlab": "A = [0 1 0 0.5; 1, 0, 1, 0;\n 0 1 0 1\n 0.5 0 1 0];",
    "market": _MARKET + "coordinate real symmetric\n% x\n\n4 4 4\n2 1 1\n3 2 1\n3 4 1\n4 1 5D-1\n",
    "market in full": _MARKET.lower()
    + "coordinate real symmetric\n4 4 5\n2 1 1\n1 2 1\n3 2 1\n4 3 1\n4 1 0,5",
    "market array": _MARKET + "array real symmetric\n4 4\n0\n1\n0\n.5\n0\n1\n0\n0\n1\n0",
}

GLASS = pauli_matrix({"ZZI": 1, "IZZ": -0.5, "ZIZ": 2, "IZI": 0.25})

_ROWS = "0 1 1\n1 2 -0.5\n2 0 2\n1 1 0.25"
GLASSES = {
    "dimod": "# vartype=SPIN\n3 5 1\n5 8 -0.5\n3 8 1\n8 3 1\n5 5 0.25",
    "header": "i,j,J\n" + _ROWS.replace(" ", ","),
    "header in capitals": "I J COUPLING\n" + _ROWS,
    "header in another order": "J;site_j;site_i\n1;0;1\n-0,5;1;2\n2;2;0\n0,25;1;1",
    "header in a comment": "# i j J\n" + _ROWS,
    "header of spins": "spin1\tspin2\tvalue\n" + _ROWS.replace(" ", "\t"),
    "printed frame": "   u  v    J\n0  0  1  1.0\n1  1  2  -.5\n2  2  0  2.0\n3  1  1  0.25",
    "title": "Spin glass on a triangle\n3\n" + _ROWS,
    "counted from one": "# Ising instance\n3 3\n1 2 1\n2 3 -0.5\n3 1 2\n2 2 0.25",
    "matrix": "# Ising couplings\n0 1 2\n1 0.25 -0.5\n2 -0.5 0",
    "h and J by pair": '{"h": [0, 0.25, 0], "J": {"0,1": 1, "(1, 2)": -0.5, "0 2": 2}}',
    "h and J in rows": '{"h": {"1": 0.25}, "J": [[0, 1, 1], [1, 2, -0.5], [0, 2, 2]]}',
    "h and J as a matrix": '{"h": [0, 0.25, 0], "J": [[0, 1, 2], [1, 0, -0.5], [2, -0.5, 0]]}',
    "h and J printed": "{'h': {1: 0.25}, 'J': {(0, 1): 1, (1, 2): -0.5, (0, 2): 2}}",
    "bqpjson": '{"variable_domain": "spin", "variable_ids": [2, 4, 6], "scale": 0.5, "offset": 0,'
    ' "linear_terms": [{"id": 4, "coeff": 0.5}], "quadratic_terms": ['
    '{"id_head": 2, "id_tail": 4, "coeff": 2}, {"id_head": 4, "id_tail": 6, "coeff": -1},'
    ' {"id_head": 2, "id_tail": 6, "coeff": 4}]}',
    "dimod json": '{"variable_type": "SPIN", "variable_labels": [1, 0, 2], "offset": 0,'
    ' "linear_biases": [0.25, 0, 0], "quadratic_biases": [1, -0.5, 2],'
    ' "quadratic_head": [0, 0, 1], "quadratic_tail": [1, 2, 2]}',
}

QUBO = np.diag([0, -2, -1, 1])  # −x₀ − 2x₁ + 4x₀x₁

QUBOS = {
    "qbsolv": "c two bits\np qubo 0 2 2 1\nc nodes\n0 0 -1\n1 1 -2\n0 1 4",
    "dimod binary": "# vartype=BINARY\n0 0 -1\n1 1 -2\n0 1 4",
    "header Q": "i,j,Q\n0,0,-1\n1,1,-2\n0,1,3\n1,0,1",
    "comment": "# A QUBO and its couplings\n1 1 -1\n2 2 -2\n1 2 4",
    "whole matrix": '{"qubo": [[-1, 2], [2, -2]]}',
}

HOPPING = pauli_matrix({"XX": 0.25, "YY": 0.25, "II": 0.15, "ZI": -0.15})

HOPPINGS = {
    "nature": "Fermionic Operator\nnumber spin orbitals=2, number terms=3\n"
    "  0.5 * ( +_0 -_1 )\n+ -0.5 * ( -_0 +_1 )\n+ (0.3+0j) * ( +_0 -_0 )",
    "nature before 0.5": "Fermionic Operator\nregister length=2, number terms=3\n"
    "  0.5 * ( +- )\n+ -0.5 * ( -+ )\n+ 0.3 * ( NI )",
    "nature's repr": "FermionicOp({'+_0 -_1': 0.5, '+_1 -_0': 0.5, '+_0 -_0': 0.3},"
    " num_spin_orbitals=2, )",
    "nature json": '{"+_0 -_1": 0.5, "+_1 -_0": 0.5, "-_0 +_0": -0.3, "": 0.3}',
    "pennylane fermions": "0.5 * a^(0) a(1)\n+ 0.5 * a^(1) a(0)\n+ 0.3 * a^(0) a(0)",
}

FCIDUMP = """ &FCI NORB=2,NELEC=2,MS2=0,
  ORBSYM=1,1,
  ISYM=1,
 &END
 0.625 1 1 1 1
 0.125 2 1 2 1
 0.5 2 2 1 1
 0.75 2 2 2 2
 -1.25 1 1 0 0
 -0.5 2 2 0 0
 0.25 0 0 0 0
"""

FORMS = {
    f"{family}: {name}": (text, matrix)
    for family, texts, matrix in [
        ("sum", SUMS, SUM),
        ("graph", GRAPHS, GRAPH),
        ("glass", GLASSES, GLASS),
        ("qubo", QUBOS, QUBO),
        ("hopping", HOPPINGS, HOPPING),
    ]
    for name, text in texts.items()
}

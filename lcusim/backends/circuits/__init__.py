"""A Cirq circuit read into the plain form that every simulation method starts from.

`steps` lists its channels and measurements, `lightcone` keeps those that can change a recorded bit,
`fused` multiplies neighbours together, and `ordering` sorts the products. A *wire* is a qubit's
number, and a *clbit* is the number of one of a shot's classical bits.
"""

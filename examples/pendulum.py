"""A pendulum on shaking ground, with x measured along its arc. Saved as model.py, it runs with

upcross peak --model model.py --parameter w=6.28 --parameter z=0.05 --parameter L=0.248 \
    --psd white:0.002 --duration 10 --method vanmarcke_1975
"""

import sympy as sp

from upcross.symbolic import Model

# The first two states are the displacement and the velocity, and a is the ground's acceleration.
x, v, a = sp.symbols("x v a", real=True)
# The natural frequency in rad/s, the fraction of critical damping, and the length in m.
w, z, L = sp.symbols("w z L", positive=True)

force = 2 * z * w * v + w**2 * L * sp.sin(x / L)
model = Model(name="pendulum", states=[x, v], parameters=[w, z, L], input=a, rates=[v, -force - a])

import importlib.util
import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.special
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import upcross as ux
from upcross.symbolic.emitter import render
from upcross.symbolic.kernels import Kernel, Module
from upcross.symbolic.layout import lay_out
from upcross.symbolic.printer import body, spell
from upcross.symbolic.special import betainc, erfcx

x, y = sp.symbols("x y", real=True)


def in_python(*outputs):
    """Uncompiled, where a division by zero raises."""
    scope = {"math": math}
    exec("def f(x, y):\n" + body(Kernel("f", "", [x, y], outputs)), scope)
    return scope["f"]


def test_a_division_stays_behind_its_guard():
    sinc = sp.Piecewise((1, sp.Abs(x) < 1e-9), (sp.sin(x) / x, True))
    other = sp.Piecewise((y, sp.Abs(x) < 1e-8), (sp.Piecewise((y / x, y > 0), (1 / x, True)), True))
    f = in_python(2 * sinc + other, sp.cos(other))
    assert f(0.0, 3.0) == (5.0, math.cos(3.0))
    assert f(2.0, -1.0) == pytest.approx((math.sin(2) + 0.5, math.cos(0.5)))


leaves = st.sampled_from([x, y, sp.Rational(-7, 3), sp.Integer(10) ** 25, sp.pi, sp.Float(0.3)])
trees = st.recursive(
    leaves,
    lambda inner: st.builds(
        lambda rule, a, b: rule(a, b),
        st.sampled_from(
            [
                lambda a, b: a - b / 3,
                lambda a, b: -a * b,
                lambda a, b: a / (1 + b**2),
                lambda a, b: (2 + a**2) ** -sp.Rational(3, 2) * sp.atan(b),
                lambda a, b: -((2 + sp.atan(a)) ** sp.atan(b)),
                lambda a, b: sp.Piecewise((a, x > y), (b, True)),
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=14,
)


@given(trees)
def test_printed_and_broken_code_keeps_its_value(tree):
    expected = float(tree.evalf(30, subs={x: 0.7, y: -1.3}))
    assert in_python(tree)(0.7, -1.3) == pytest.approx(expected, rel=1e-9)
    deep = lay_out("", spell(tree), depth=19).strip()
    assert eval(deep, {"math": math, "x": 0.7, "y": -1.3}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        (sp.besselj(0, x), "besselj cannot be compiled"),
        (sp.Piecewise((1, x > 0)), "may have no value"),
        (sp.I * x, "finite real numbers"),
    ],
)
def test_what_cannot_be_compiled_is_refused(expression, words):
    with pytest.raises(ux.InputError, match=words):
        in_python(expression)


def test_kernels_serve_numpy_and_numba_and_cache(tmp_path):
    outputs = [x**-2 + 10**30 * y**40, erfcx(x), betainc(2, 3, 1 / x)]
    kernel = Kernel("f", 'Quotes """ and \\ stay text."', [x, y], outputs)
    (tmp_path / "emitted.py").write_text(render(Module("emitted", "A test.", "here", [kernel])))
    spec = importlib.util.spec_from_file_location("emitted", tmp_path / "emitted.py")
    emitted = sys.modules["emitted"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(emitted)

    powers, scaled, beta = emitted.f([[2], [1000]], y=[0, 10])
    assert powers == pytest.approx(np.array([[0.25, 1e70], [1e-6, 1e70]]))
    assert scaled[:, 0].tolist() == scipy.special.erfcx([2, 1000]).tolist()
    assert beta[0, 0] == scipy.special.betainc(2, 3, 0.5)
    assert emitted.f.__doc__ == kernel.doc

    user = (
        "import numba, emitted\n"
        "emitted.f(2.0, 0.0)\n"
        "print(numba.njit(lambda: emitted.f(2, 0)[0])(), len(emitted.f._loop.stats.cache_hits))"
    )
    run = [sys.executable, "-W", "error", "-c", user]
    assert subprocess.check_output(run, cwd=tmp_path, text=True).split() == ["0.25", "1"]

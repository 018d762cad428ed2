"""Special functions that SymPy or numba lacks. Kernels take them from SciPy."""

import mpmath
import sympy as sp
from sympy.printing.latex import LatexPrinter


class erfcx(sp.Function):
    """exp(x²) erfc(x), which stays finite where its factors do not."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * self.args[0] * self - 2 / sp.sqrt(sp.pi)

    def _eval_rewrite_as_erf(self, x: sp.Expr, **_: object) -> sp.Expr:
        return sp.exp(x**2) * (1 - sp.erf(x))


class betainc(sp.Function):
    """The regularised incomplete beta function I_x(a, b), called as betainc(a, b, x)."""

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return x if x in (0, 1) else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, x = self.args
        if argindex != 3:
            raise sp.core.function.ArgumentIndexError(self, argindex)
        return x ** (a - 1) * (1 - x) ** (b - 1) * sp.gamma(a + b) / (sp.gamma(a) * sp.gamma(b))

    def _latex(self, printer: LatexPrinter) -> str:
        a, b, x = map(printer.doprint, self.args)
        return rf"I_{{{x}}}\left({a}, {b}\right)"


FROM_SCIPY = {erfcx: ("erfcx", 1), betainc: ("betainc", 3), sp.RisingFactorial: ("poch", 2)}
"""The name and the number of arguments of each function in `scipy.special`."""

IN_MPMATH = {
    "erfcx": lambda x: mpmath.exp(x**2) * mpmath.erfc(x),
    "betainc": lambda a, b, x: mpmath.betainc(a, b, 0, x, regularized=True),
}

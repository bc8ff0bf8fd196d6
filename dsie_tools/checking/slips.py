"""The kinds of slip that people make in numerical code, and the words for each."""

from typing import NamedTuple

NUMBER, FLOATING = "whole real complex", "real complex"


class Operation(NamedTuple):
    """Something done to a value, which a slip may add or leave out.

    `needs` says which values it suits: between its commas are traits, of which one must hold.
    `names` are the functions and attributes that do it. A lower `rank` is a commoner slip.
    """

    rank: int
    form: str
    needs: str
    missing: str
    extra: str
    names: str = ""


def _factor(rank: int, value: str, words: str, why: str = "") -> list[Operation]:
    small, large = (f"a value is too {size} by a factor of {words}{why}" for size in ("small", "large"))
    return [
        Operation(rank, f"(({{}}) * {value})", NUMBER, small, large),
        Operation(rank, f"(({{}}) / {value})", NUMBER, large, small),
    ]


SIGN = "a sign is reversed"
OFF_BY_ONE = "a number, count or index is off by one"
OPERATIONS = {
    "conj": Operation(
        1,
        "_np.conj({})",
        "complex",
        "a complex conjugate is missing (`.T` alone does not conjugate)",
        "a conjugate is taken that does not belong",
        "conj conjugate",
    ),
    "nan": Operation(
        1,
        "_np.nan_to_num({})",
        "nan",
        "a NaN from the input enters the arithmetic (even 0 times NaN is NaN)",
        "a missing value, NaN, is taken for zero",
        "nan_to_num",
    ),
    "abs": Operation(
        2,
        "_np.abs({})",
        "complex",
        "a complex or signed value is used where its size, abs(), belongs",
        "only the size of a value is kept, and its sign or angle is lost",
        "abs absolute",
    ),
    "T": Operation(
        2,
        "_np.transpose({})",
        "matrix",
        "a transpose is missing, so rows and columns change places",
        "a matrix is transposed that should not be",
        "T transpose",
    ),
    "square": Operation(
        2,
        "(({}) ** 2)",
        FLOATING,
        "a square is missing, as when a sigma stands for a variance",
        "a value is squared that should not be",
        "square",
    ),
    "sqrt": Operation(
        2,
        "_np.emath.sqrt({})",
        FLOATING,
        "a square root is missing, as when a variance stands for a sigma",
        "a square root is taken that does not belong",
        "sqrt",
    ),
    "minus": Operation(3, "(-({}))", NUMBER, SIGN, SIGN),
    "real": Operation(
        3,
        "_np.real({})",
        "complex",
        "a value stays complex where only its real part belongs",
        "only the real part of a complex value is kept",
        "real",
    ),
    "diag": Operation(
        3,
        "_np.diag({})",
        "vector matrix",
        "np.diag is missing: a vector is not a diagonal matrix, and numpy spreads it over every row",
        "np.diag is applied where it does not belong",
        "diag",
    ),
    "inv": Operation(
        3,
        "_np.linalg.inv({})",
        "matrix",
        "a matrix is used where its inverse belongs",
        "a matrix is inverted that should not be",
        "inv pinv",
    ),
    "radians": Operation(
        3,
        "_np.radians({})",
        "whole real",
        "an angle is in degrees where radians belong",
        "an angle is converted to radians that should not be",
        "radians deg2rad",
    ),
    "degrees": Operation(
        4,
        "_np.degrees({})",
        "real",
        "an angle is in radians where degrees belong",
        "an angle is in degrees where radians belong",
        "degrees rad2deg",
    ),
    "round": Operation(
        3,
        "_np.round({})",
        "real",
        "a value is not rounded to the nearest whole number first (int() cuts 0.999 down to 0)",
        "a value is rounded to the nearest whole number, which does not suit here",
        "round rint",
    ),
}
_UPSIDE_DOWN = "a value is used where its reciprocal belongs"
_ORDER = "entries are in reverse order"
OTHERS = [
    Operation(4, "(1 / ({}))", FLOATING, _UPSIDE_DOWN, _UPSIDE_DOWN),
    Operation(4, "(({}) + 1)", "whole", f"{OFF_BY_ONE}: one too low", f"{OFF_BY_ONE}: one too high"),
    Operation(4, "(({}) - 1)", "whole", f"{OFF_BY_ONE}: one too high", f"{OFF_BY_ONE}: one too low"),
    Operation(5, "(1 - ({}))", "real", *["a share p is used where 1 - p belongs"] * 2),
    Operation(5, "(1j * ({}))", FLOATING, "a factor j is missing", ""),
    Operation(5, "({})[::-1]", "vector matrix", _ORDER, _ORDER),
    Operation(5, "({})[:, None]", "vector", "a vector scales the columns where it should scale the rows", ""),
    Operation(
        5,
        "_np.diag(_np.diag({}))",
        "matrix",
        "a matrix has entries off its diagonal that do not belong",
        "only the diagonal of a matrix is kept, as if the errors were independent",
    ),
    Operation(
        5,
        "_np.copy({})",
        "vector matrix",
        "an array is changed in place while its old values are still needed (`a = b` makes no copy)",
        "",
    ),
    Operation(5, "_np.ceil({})", "real, scalar", "a value is not rounded up", "a value is rounded up"),
    Operation(
        5,
        "_np.maximum({}, 0)",
        "real, scalar",
        "a value can go below zero, where it should stop at zero",
        "a value is kept from going below zero",
    ),
    OPERATIONS["abs"]._replace(rank=4, needs="real"),  # after the sign, which it may put right by chance
    OPERATIONS["sqrt"]._replace(rank=5, needs="whole"),
    *_factor(5, "2", "2"),
    *_factor(6, "2**0.5", "the square root of 2"),
    *_factor(6, "3**0.5", "the square root of 3"),
    *_factor(6, "3", "3"),
    *_factor(6, "(2 * _np.pi)", "2 pi", " (hertz are not radians a second)"),
    *_factor(7, "100", "100", " (a percentage is not a fraction)"),
    *_factor(7, "1000", "1000", " (look at the units)"),
]

# For an operator: each other one that may be meant, with the words for having the first in its place.
_ENTRYWISE = "`*` multiplies entry by entry, where the matrix product `@` belongs"
_PRODUCT = "the matrix product `@` sums over entries, where `*`, entry by entry, belongs"
OPERATORS = {
    "+": {"-": f"{SIGN}: something is added that should be subtracted"},
    "-": {"+": f"{SIGN}: something is subtracted that should be added"},
    "*": {
        "@": _ENTRYWISE,
        "/": "something is multiplied by where it should be divided by",
        "**": "something is multiplied where it should be raised to a power",
    },
    "@": {"*": _PRODUCT},
    "/": {"*": "something is divided by where it should be multiplied by", "//": "a quotient is not whole"},
    "//": {"/": "`//` rounds a quotient down, where `/` belongs"},
    "**": {"*": "something is raised to a power where it should be multiplied"},
    "^": {"**": "`^` is not a power in Python, which writes `**`"},
    "&": {"|": "both conditions are asked for, where either is enough"},
    "|": {"&": "either condition is accepted, where both are needed"},
    "and": {"or": "both conditions are asked for, where either is enough"},
    "or": {"and": "either condition is accepted, where both are needed"},
    "==": {"!=": "a test is the wrong way round"},
    "!=": {"==": "a test is the wrong way round"},
    "in": {"not in": "a test is the wrong way round"},
    "not in": {"in": "a test is the wrong way round"},
    "<": {"<=": "a comparison leaves out the end of its range", ">": "a comparison is the wrong way round"},
    ">": {">=": "a comparison leaves out the end of its range", "<": "a comparison is the wrong way round"},
    "<=": {"<": "a comparison takes in one value too many", ">=": "a comparison is the wrong way round"},
    ">=": {">": "a comparison takes in one value too many", "<=": "a comparison is the wrong way round"},
    "+=": {"=": "a value is added to where it should be replaced", "-=": SIGN},
    "-=": {"=": "a value is subtracted from where it should be replaced", "+=": SIGN},
    "=": {"+=": "a value is overwritten where it should be added to"},
}

# Functions and attributes that are taken for each other.
LOOK_ALIKES = [
    "min max",
    "argmin argmax",
    "nanargmin nanargmax",
    "minimum maximum",
    "sin cos",
    "real imag",
    "sum mean",
    "mean median",
    "nanmean nanmedian",
    "std var",
    "nanstd nanvar",
    "floor ceil round",
    "floor ceil rint",
    "isf ppf",
    "sf cdf pdf",
    "log log10 log2",
    "any all",
    "vstack hstack column_stack",
    "zeros ones",
    "dot vdot outer",
    "sort argsort",
    "lines buses",
    "currents voltages",
    "R_x R_u Q",
    "A B",
    "C D",
]
SKIP_NAN = ("mean", "median", "std", "var", "sum", "min", "max", "argmin", "argmax")

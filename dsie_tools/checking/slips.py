"""The kinds of slip that people make in numerical code, and the words for each.

The search for a slip reads only the kinds, so any sentence here can be reworded freely.
"""

from enum import Enum
from typing import NamedTuple

NUMBER, FLOATING = "whole real complex", "real complex"

# SCALE is a constant factor, and ARGUMENT is an argument that a sum or a product lacks.
# TERM, FACTOR, DIVISION and STATEMENT take that part out of the code.
Kind = Enum(
    "Kind",
    "CONJUGATE TRANSPOSE SIGN MAGNITUDE POWER SCALE ARGUMENT RECIPROCAL COMPLEMENT ORDER PRODUCT MATRIX "
    "ANGLE ROUNDING NAN INDEX TEST NAME COPY INDENT TERM FACTOR DIVISION STATEMENT OTHER",
)


class Operation(NamedTuple):
    """Something that a learner's code may fail to do to a value. A lower `rank` is a more common slip.

    `needs` says which values it suits: between its commas are traits, of which one must hold.
    """

    rank: int
    kind: Kind
    form: str
    needs: str
    fix_hint: str
    factor: str = ""


def _factor(rank: int, value: str, words: str) -> list[Operation]:
    """The hint gives no direction, since a divisor that is too large makes a result too small."""
    hint = f"a value is off by a factor of {words}"
    return [Operation(rank, Kind.SCALE, f"(({{}}) {sign} {value})", NUMBER, hint, value) for sign in "*/"]


SIGN = "a sign is reversed"
REVERSED_TEST = "a test is the wrong way round"
RECIPROCAL = "a value is used in place of its reciprocal"
_NO_ABS = "a complex or signed value is used in place of its magnitude, abs()"
MISSING_OPERATIONS = [
    Operation(1, Kind.CONJUGATE, "_np.conj({})", "complex", "a complex conjugate is missing"),
    Operation(1, Kind.NAN, "_np.nan_to_num({})", "nan", "a NaN from the input enters the arithmetic"),
    Operation(2, Kind.MAGNITUDE, "_np.abs({})", "complex", _NO_ABS),
    Operation(2, Kind.TRANSPOSE, "_np.transpose({})", "matrix", "a transpose is missing"),
    Operation(2, Kind.POWER, "(({}) ** 2)", FLOATING, "a square is missing"),
    Operation(2, Kind.POWER, "_np.emath.sqrt({})", FLOATING, "a square root is missing"),
    Operation(3, Kind.SIGN, "(-({}))", NUMBER, SIGN),
    Operation(3, Kind.MAGNITUDE, "_np.real({})", "complex", "only the real part of a value is needed"),
    Operation(3, Kind.MATRIX, "_np.diag({})", "vector matrix", "a vector and a diagonal matrix are mixed up"),
    Operation(3, Kind.MATRIX, "_np.linalg.inv({})", "matrix", "a matrix is used in place of its inverse"),
    Operation(3, Kind.ANGLE, "_np.radians({})", "whole real", "an angle is in degrees instead of radians"),
    Operation(4, Kind.ANGLE, "_np.degrees({})", "real", "an angle is in radians instead of degrees"),
    Operation(3, Kind.ROUNDING, "_np.round({})", "real", "a value is not rounded to the nearest integer"),
    Operation(4, Kind.RECIPROCAL, "(1 / ({}))", NUMBER, RECIPROCAL),
    Operation(4, Kind.INDEX, "(({}) + 1)", "whole", "a count or an index is too low by one"),
    Operation(4, Kind.INDEX, "(({}) - 1)", "whole", "a count or an index is too high by one"),
    Operation(5, Kind.COMPLEMENT, "(1 - ({}))", "real", "a value is used in place of 1 minus that value"),
    Operation(5, Kind.ARGUMENT, "(1j * ({}))", FLOATING, "a factor j is missing"),
    Operation(5, Kind.ORDER, "({})[::-1]", "vector matrix", "the entries are in reverse order"),
    Operation(5, Kind.MATRIX, "({})[:, None]", "vector", "a vector scales the columns instead of the rows"),
    Operation(5, Kind.MATRIX, "_np.diag(_np.diag({}))", "matrix", "only the diagonal of a matrix is needed"),
    Operation(5, Kind.COPY, "_np.copy({})", "vector matrix", "an array is changed while it is still needed"),
    Operation(5, Kind.ROUNDING, "_np.ceil({})", "real, scalar", "a value should be rounded up"),
    Operation(5, Kind.OTHER, "_np.maximum({}, 0)", "real, scalar", "a value should never go below zero"),
    Operation(4, Kind.MAGNITUDE, "_np.abs({})", "real", _NO_ABS),  # after the sign, which abs() may also fix
    Operation(5, Kind.POWER, "_np.emath.sqrt({})", "whole", "a square root is missing"),
    *_factor(5, "2", "2"),
    *_factor(6, "2**0.5", "the square root of 2"),
    *_factor(6, "3**0.5", "the square root of 3"),
    *_factor(6, "3", "3"),
    *_factor(6, "(2 * _np.pi)", "2 pi, which converts hertz to radians per second"),
    *_factor(7, "100", "100, which converts a fraction to a percentage"),
    *_factor(7, "1000", "1000, so check the units"),
]

# The functions and attributes that a learner's code may apply in excess, with the hint for taking them out.
EXTRA_OPERATIONS = {
    "conj conjugate": (Kind.CONJUGATE, "a value is conjugated that should not be"),
    "nan_to_num": (Kind.NAN, "a missing value, NaN, is treated as zero"),
    "abs absolute": (Kind.MAGNITUDE, "only the magnitude of a value is kept, so its sign or angle is lost"),
    "T transpose": (Kind.TRANSPOSE, "a matrix is transposed that should not be"),
    "square": (Kind.POWER, "a value is squared that should not be"),
    "sqrt": (Kind.POWER, "a square root should not be there"),
    "real": (Kind.MAGNITUDE, "only the real part of a complex value is kept"),
    "diag": (Kind.MATRIX, "np.diag is applied where it is not needed"),
    "inv pinv": (Kind.MATRIX, "a matrix is inverted that should not be"),
    "radians deg2rad": (Kind.ANGLE, "an angle is converted to radians that should not be"),
    "degrees rad2deg": (Kind.ANGLE, "an angle is converted to degrees that should not be"),
    "round rint": (Kind.ROUNDING, "a value is rounded to the nearest integer, but should not be"),
}

# For each operator, the others that may be meant, with the hint for having written the first.
_REVERSED_COMPARISON = "a comparison is the wrong way round"
_END_LEFT_OUT = "a comparison leaves out the end of its range"
_END_INCLUDED = "a comparison includes one value too many"
_BOTH = "both conditions are required, but either one should be enough"
_EITHER = "either condition is accepted, but both should be required"
OPERATORS = {
    "+": {"-": f"{SIGN}, so that something is added instead of subtracted"},
    "-": {"+": f"{SIGN}, so that something is subtracted instead of added"},
    "*": {
        "@": "`*` multiplies entry by entry, but the matrix product `@` is needed",
        "/": "you multiply where you should divide",
        "**": "you multiply where you should raise to a power",
    },
    "@": {"*": "`@` is the matrix product, but the entry-by-entry product `*` is needed"},
    "/": {"*": "you divide where you should multiply", "//": "a quotient should be a whole number"},
    "//": {"/": "`//` rounds a quotient down, but `/` is needed"},
    "**": {"*": "you raise to a power where you should multiply"},
    "^": {"**": "`^` is not a power in Python, where a power is written `**`"},
    "&": {"|": _BOTH},
    "|": {"&": _EITHER},
    "and": {"or": _BOTH},
    "or": {"and": _EITHER},
    "==": {"!=": REVERSED_TEST},
    "!=": {"==": REVERSED_TEST},
    "in": {"not in": REVERSED_TEST},
    "not in": {"in": REVERSED_TEST},
    "<": {"<=": _END_LEFT_OUT, ">": _REVERSED_COMPARISON},
    ">": {">=": _END_LEFT_OUT, "<": _REVERSED_COMPARISON},
    "<=": {"<": _END_INCLUDED, ">=": _REVERSED_COMPARISON},
    ">=": {">": _END_INCLUDED, "<=": _REVERSED_COMPARISON},
    "+=": {"=": "you add to a value that should be replaced", "-=": SIGN},
    "-=": {"=": "you subtract from a value that should be replaced", "+=": SIGN},
    "=": {"+=": "you overwrite a value that should be added to"},
}
OPERATOR_KINDS = {Kind.SIGN: "+ - += -=", Kind.PRODUCT: "* / // ** ^ @", Kind.OTHER: "="}  # or else a TEST

# What to say when changes of one kind work in opposite directions, so that neither can be named.
NEUTRAL_HINTS = {
    Kind.CONJUGATE: "check which factors need a complex conjugate",
    Kind.TRANSPOSE: "check which matrices need a transpose",
    Kind.SIGN: SIGN,
    Kind.POWER: "check the squares and the square roots",
    Kind.PRODUCT: "check where you multiply and where you divide",
    Kind.SCALE: "a constant factor is wrong",
}
# A reminder that follows a hint, if the learner's line matches the pattern.
REMINDERS = {
    Kind.CONJUGATE: (r"\.T\b", "Remember that `.T` alone does not conjugate."),
    Kind.POWER: ("sigma|var|std", "Remember that a variance is the square of a sigma."),
}

# Functions and attributes that are often confused with each other.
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

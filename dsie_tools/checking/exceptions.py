"""What the exceptions that learners meet usually mean."""

import re

CAUSES = {
    "could not be broadcast|non-broadcastable": (
        "`*`, `+` and `-` work entry by entry, and these shapes do not fit. Print the `.shape` of each "
        "side. If you meant a matrix product, it needs `@`."
    ),
    "could not broadcast input|shape mismatch|boolean index did not match": (
        "The values do not fit the places that you assign to or select from. Print the shape of both."
    ),
    "matmul: Input operand . does not have enough": (
        "`@` needs arrays on both sides. Use `*` for a single number."
    ),
    "matmul|not aligned|Incompatible dimensions|mismatch in its core": (
        "The sizes in a matrix product do not fit: the columns on the left must match the rows on the "
        "right. Print the `.shape` of each factor."
    ),
    "truth value of an": (
        "`if`, `and`, `or`, `max` and `min` need one value, but got an array. Use `&`, `|`, np.maximum or "
        "np.where entry by entry, or `.any()`, `.all()` or `.max()` for one value."
    ),
    "can be converted to Python scalars|must be real number, not": (
        "A function for single real numbers, such as int() or one from `math`, got an array or a complex "
        "number. NumPy's functions take both."
    ),
    "not supported between.*complex|ufunc '(hypot|floor|ceil|arctan2)'|not 'complex'": (
        "This operation needs a real number, but got a complex one. Do you want its magnitude, abs(), or its "
        "real part?"
    ),
    "Cannot cast ufunc|Cannot cast array": (
        "An array keeps the type that it was made with, so `+=` cannot put complex values in a real array, "
        "or fractions in an integer one. Create it with the dtype that it needs."
    ),
    "only integers, slices|indices must be|cannot be interpreted as an integer|used as indices must": (
        "An index or a count must be of type int. A float needs int() or `.astype(int)`, even after "
        "rounding, and a bus's name is text, whose position is `network.bus_index(name)`."
    ),
    "too many indices|invalid index to scalar|not subscriptable": (
        "You index more dimensions than this value has. Print its shape."
    ),
    "out of bounds for axis . with size 0": (
        "You take an entry of an empty array. A case may have no entries, such as a null space with no "
        "column. Does your code work for any number of them?"
    ),
    "IndexError": (
        "An index runs past the end. Positions go from 0 to the length minus one. Print the index and "
        "the length in the step that fails."
    ),
    "KeyError: (np\\.int\\d+\\()?\\d|ValueError: \\d+ is not in": (
        "You look up a number that was never stored. If it stands for a bus, remember that a bus's name is "
        "text, such as '2', and differs from its position."
    ),
    "KeyError|is not in list": (
        "You look up something that was never stored. Does it have the same form and order as what you "
        "stored? Can it be absent in some cases?"
    ),
    "Singular matrix|not positive definite": (
        "This matrix has no inverse. Either it is built wrongly, or the problem does not determine all its "
        "unknowns. If an iteration built it, print the steps to see whether they diverge."
    ),
    "must be square|must be at least two-dim": (
        "Only a square matrix has an inverse. For more rows than columns use least squares, and for a "
        "single number divide."
    ),
    "SVD did not converge|infs or NaNs|cannot convert float NaN": (
        "A NaN has entered the calculation. If it comes from the input, find it with np.isnan and keep it "
        "out."
    ),
    "concatenation axis|same number of dimensions|inhomogeneous|with a sequence": (
        "The pieces that you put together do not have matching shapes. Print the shape of each."
    ),
    "zero-size array|empty sequence|argument is empty": (
        "There is nothing to choose from here. Can the case be empty, or is a test too strict?"
    ),
    "changed size during iteration": "A loop changes the set or dict that it runs over. Loop over a copy.",
    "values to unpack|cannot unpack": (
        "The number of names on the left is not the number of items on the right."
    ),
    "object is not callable": (
        "Round brackets call a function. Is this an attribute or an array, or is a `*` missing?"
    ),
    "bitwise_xor|for \\^": "`^` is not a power in Python, where a power is written `**`.",
    "multiply sequence|operand type.*'(list|tuple)'|concatenate (list|tuple)|'(list|tuple)' object has no": (
        "A list or tuple is not an array, so array arithmetic does not work on it. Convert it with np.array."
    ),
    "'(builtin_function_or_)?method'|'function' object": (
        "A method is used without being called. Are its brackets, (), missing?"
    ),
    "NoneType": (
        "A value is None. Does a function lack `return`, or work in place, as `.sort()` and `.append()` do?"
    ),
    "object has no attribute '[HI]'": (
        "A NumPy array has no `.H` or `.I`. Write `.conj().T` or np.linalg.inv."
    ),
    "NameError: name 'j'": "Python writes the imaginary unit as 1j.",
    "NameError": "Check the spelling, and run the cell that defines or imports that name.",
    "UnboundLocalError": "On some path through your function, this name is used before it has a value.",
    "read-only": "This array belongs to the network or model, and cannot be changed. Work on a `.copy()`.",
}


def usual_cause(error: str) -> str:
    """Advice on an exception, given as "KeyError: 2", or "" if there is none."""
    return next((advice for pattern, advice in CAUSES.items() if re.search(pattern, error)), "")

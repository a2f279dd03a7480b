"""Turns Python methods on numbers into flat functions that Numba compiles. No economics here.

The translator walks a method's source beside a live model. Whatever is an object (`self.market`,
`super()`, a helper function) is resolved now, and whatever is a number becomes code. A generated
function takes two records: `m`, the numbers of the whole model, and `f`, those of one firm.

    sources      finds the source of a function, and proves that it is the code that Python runs
    values       what an expression can stand for
    world        notes every look-up, so that a translation is dropped when one would now differ
    frame, operators, attributes, expressions, statements
                 one function's translation, each building on the one before
    library, draws
                 the built-in, `math`, NumPy and `rng` functions that compile

Every number is held as a float64, and its `Kind` says what Python would call it. Where Python
would raise, the code sets `f.fault_` to the number of a `Fault`, which the engine then raises.
"""

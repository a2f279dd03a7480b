"""Turns Python methods into flat functions on numbers. It knows no economics.

It is a partial evaluator. It walks a method's syntax tree beside a live model. Whatever is an
object (`self.market`, `super()`, a helper function) is resolved now, and whatever is a number
becomes code. A generated function takes two records: `m`, with the numbers of the whole model, and
`f`, with those of one firm. Here a firm is just one of the many agents that are stored in columns.

Each of these imports only from those below it:

    visitor/     walks the syntax tree. Its `Module` is where a translation starts.
    library/     a rule for each function and method of Python, NumPy and Mesa that compiles
    semantics/   what operators, attributes and subscripts do to each kind of value
    core/        the values, the effects and the state of a translation
    prelude/     library functions in plain Python, which are translated like a user's code
    host         all that the translator is told about the model

Every number is a float64 at run time. Its `Kind` and `Boxing` say what Python would call it.
Compiled code cannot raise, so it sets `f.fault_` to the number of a `Fault`, which Python raises.
"""

import threading

# One thread translates or compiles at a time.
COMPILER_LOCK = threading.RLock()

"""The front end: turns Python methods into flat functions on numbers. No economics here.

It is a partial evaluator. It walks a method's syntax tree beside a live model. Whatever is an
object (`self.market`, `super()`, a helper function) is resolved now, and whatever is a number
becomes code. A generated function takes two records: `m`, with the numbers of the whole model, and
`f`, with those of one firm.

    values        what an expression can stand for
    effects       what translated code reads, writes and draws
    environment   the live objects, a guard for each look-up, and the inferred types
    frame         the state of one function's translation. The next five each subclass the last.
    operators     arithmetic and comparisons
    attributes    `a.b` and `a[b]`
    expressions   all other expressions
    statements    assignments, branches and loops
    functions     calls, with one specialisation for each mix of argument types
    library       the built-in, `math` and NumPy functions that compile
    draws         the methods of a NumPy generator that compile

Every number is a float64 at run time. Its `Kind` and `Form` say what Python would call it. Compiled
code cannot raise, so it sets `f.fault_` to the number of a `Fault`, which Python then raises.
"""

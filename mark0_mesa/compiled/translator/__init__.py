"""The front end: turns Python methods into flat functions on numbers. No economics here.

It is a partial evaluator. It walks a method's syntax tree beside a live model. Whatever is an
object (`self.market`, `super()`, a helper function) is resolved now, and whatever is a number
becomes code. A generated function takes two records: `m`, with the numbers of the whole model, and
`f`, with those of one firm.

    values        what an expression can stand for
    effects       what translated code reads, writes and draws
    environment   the live objects, a guard for each look-up, and the inferred types
    module        the generated functions, with one specialisation for each mix of argument types

`Translator` translates one function. It is built up by these files, each a subclass of the last:

    frame            the lines, the variables and the effects so far
    operators        arithmetic and comparisons
    attributes       `a.b`
    containers       `a[b]`, lengths and iteration
    expressions      all other expressions
    statements       assignments, branches and loops
    comprehensions   which become loops
    functions        calls

It calls on these for each kind of value:

    references    firms and symbols that are known only at run time
    memory        sequences in memory, with `arrays` for NumPy's and `tables` for dicts and tuples
    lending       those that Python owns
    aliasing      sequences that have two names, and `scalar_arrays` the same for `np.where`
    graphs        networkx graphs, and `agent_lists` for Mesa's lists of agents

And it looks a library's function up in these tables of rules:

    library       functions of numbers; `sequence_library` and `array_library` those of sequences
    methods       the methods of lists, dicts, arrays and AgentSets
    draws         those of a NumPy generator, and `python_draws` those of a `random.Random`

Every number is a float64 at run time. Its `Kind` and `Boxing` say what Python would call it.
Compiled code cannot raise, so it sets `f.fault_` to the number of a `Fault`, which Python raises.
"""

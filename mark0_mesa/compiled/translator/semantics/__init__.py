"""What Python's operations do to each kind of value. Each is a function that takes a `Frame`.

The operations:

    operators       arithmetic, comparisons and truth
    containers      `a[b]`, lengths and iteration
    attributes      `a.b`

The kinds of value that they call on:

    references      firms and symbols that are known only at run time
    memory          sequences in memory, with `arrays` for NumPy's and `tables` for dicts and tuples
    buffer_access   the sequences that Python owns
    aliasing        changes to sequences, which may have two names
    graphs          networkx graphs
    agent_lists     Mesa's lists of agents
"""

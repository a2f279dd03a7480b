"""The walk over a function's syntax tree.

recovery         subclasses of the next two, which go on after an obstacle
functions        `Module` holds the generated functions. A `Translator` makes each, with its calls
statements       its base class, for assignments, branches and loops
expressions      the base class of that
comprehensions   turns comprehensions into loops
"""

"""The walk over a function's syntax tree.

module           `Module` holds the generated functions, and a `Translator` makes each
statements       its base class, for assignments, branches and loops
expressions      the base class of that
comprehensions   turns comprehensions into loops
calls            binds a call's arguments, and finds the rule or the source of its function
"""

"""The data of a translation.

values          what an expression can stand for
obstacles       why code does not compile, in words
advice          the rewrites that those suggest
effects         what translated code reads, writes and draws
environment     the live objects, a guard for each look-up, and the inferred types
frame           one function's lines, variables and effects so far, which every rule is given
buffers         the types of the sequences that Python owns
scalar_arrays   keeps track of the arrays with no axes that `np.where` gives
pcg             finds the state of NumPy's generator
"""

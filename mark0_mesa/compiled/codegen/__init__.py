"""Makes the program for a Mark-0 model, as Python text for the back end. It needs no Numba.

program        drives the translation of one set of classes, and infers its types
mark0_host     what the translator is told about Mark-0
kernels        what one firm does in each pass over the firms
kernel_rules   the translations of their helpers that have no body
kernel_code    a translated kernel, and what follows from its effects
firm_loops     writes the function that runs any set of kernels on one tile of firms
step_loop      has the parts of a step translated, and writes the function that takes whole steps
emitter        writes the head of a module, and indented lines
"""

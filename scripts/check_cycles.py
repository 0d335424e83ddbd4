"""Fail if the package's modules import one another in a circle, inside functions or for annotations too."""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

graph = grimp.build_graph("mpisgi", cache_dir=None)
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
imports["mpisgi.kernels"].discard("mpisgi")  # how grimp reads an import from a compiled module
try:
    TopologicalSorter(imports).prepare()
except CycleError as error:
    sys.exit(f"An import cycle: {' <- '.join(error.args[1])}")

import numpy as np

from mpisgi.kernels.portable import Nodes, Table
from mpisgi.model.fields import Array

PIECE_DOUBLES: int

class RingGrid:
    r: Array
    mass: Array
    reference_mass: Array
    at_nodes: np.ndarray
    unspread: Array
    def __init__(
        self,
        f: Nodes,
        density: Table,
        base: float,
        slope: float,
        strips: bool,
        blend: tuple[float, float],
        inner: float,
        outer: float,
        most_parts: float,
    ) -> None: ...

def add_piecewise_linear(
    first_r: Array, first_values: Array, second_r: Array, second_values: Array
) -> tuple[Array, Array]: ...
def values_at(r: Array, radii: Array, values: Array) -> Array: ...
def means_around(nodes: Array, first: int, stop: int, radii: Array, values: Array) -> Array: ...
def stretched_softening(f: Nodes, rest_width: Array, unit: Array, least: float, most: float) -> Array: ...
def layer_softening(thickness: Array, r: Array, heights: Array) -> Array: ...
def near_field_correction(
    radii: Array,
    mass: Array,
    lengths: Array,
    weights: Array,
    sheet_radius: float,
    gravitational_constant: float,
) -> Array: ...
def slope_correction(f: Nodes, softening: Array, unspread: Array, gravitational_constant: float) -> Array: ...
def sum_rings(
    source_r: Array, mass: Array, r: Array, lengths: Array, weights: Array, most_mass: float
) -> Array: ...
def ring_pairs(r: Array, source_r: Array, lengths: Array, weights: Array = ...) -> Array: ...
def sum_lines(
    source_r: Array,
    mass: Array,
    r: Array,
    lengths: Array,
    weights: Array,
    most_mass: float,
    origin: float,
    period: float,
) -> Array: ...

class Tree:
    def __init__(self, r: Array, mass: Array) -> None: ...
    def pieces(self, label: int, inner: float, outer: float) -> Array: ...
    def merge(self, inside: Array, outside: Array) -> None: ...

def sum_tree(tree: Tree, r: Array, lengths: Array, weights: Array) -> Array: ...

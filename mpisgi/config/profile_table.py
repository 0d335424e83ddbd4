"""The numbers of a profile, as a configuration keeps them."""

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat, model_validator


class ProfileTable(BaseModel):
    """The numbers read from the file `source`, by rising radius, in au, g/cm^2 and K.

    `columns` says which column became which quantity, and `notes` what else the user should know.
    Tables that were stored before those existed have neither.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: str
    columns: tuple[str, ...] | None = None
    notes: tuple[str, ...] | None = None
    settings: tuple[tuple[str, str], ...] | None = None  # keys whose values a dump gives as defaults
    inner_line: int | None = None  # only earlier releases stored these two
    outer_line: int | None = None
    edges: tuple[PositiveFloat, PositiveFloat] | None = None
    radius: tuple[PositiveFloat, ...]
    surface_density: tuple[PositiveFloat, ...]
    temperature: tuple[PositiveFloat, ...] | None = None
    alpha: tuple[PositiveFloat, ...] | None = None
    grain_radius: tuple[PositiveFloat, ...] | None = None
    # A DustPy dump's distribution, for coagulation: the bins' radii, and their shares of the mass in each
    # row.
    sizes: tuple[PositiveFloat, ...] | None = None
    size_shares: tuple[tuple[NonNegativeFloat, ...], ...] | None = None

    @model_validator(mode="after")
    def _is_a_function_of_radius(self) -> "ProfileTable":
        lengths = {len(values) for values in (*self.numbers, self.alpha) if values is not None}
        if len(lengths) > 1 or len(self.radius) < 2 or list(self.radius) != sorted(set(self.radius)):
            raise ValueError("needs columns of one length, at two or more rising radii")
        shape = [len(self.sizes)] * len(self.radius) if self.sizes else []
        if [len(row) for row in self.size_shares or () if any(row)] != shape:
            raise ValueError("needs a row of size_shares for each radius, with a share for each of sizes")
        return self

    @property
    def numbers(self) -> tuple[tuple[float, ...] | None, ...]:
        """The disk that it describes, whatever the file was called and however it was laid out."""
        return self.radius, self.surface_density, self.temperature, self.grain_radius

    @property
    def extent(self) -> tuple[float, float]:
        """The radii between which a grid may lie: DustPy's cell edges, the nearest bad rows, or the ends."""
        return self.edges or (self.radius[0], self.radius[-1])

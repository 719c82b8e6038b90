"""When a run stops."""

from pydantic import BaseModel, ConfigDict, Field


class Budget(BaseModel):
    """Limits of a run, which stops at the first one met. `target` is in units of `value`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    generations: int | None = Field(None, ge=0)
    evaluations: int | None = Field(None, ge=1)
    seconds: float | None = Field(None, gt=0)
    target: float | None = None
    efficiency: float | None = Field(None, gt=0, le=1)

    @property
    def is_bounded(self) -> bool:
        """Whether some limit is sure to be met."""
        return not (self.generations is None and self.evaluations is None and self.seconds is None)

"""What a fit tells its user, beside the numbers."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notes:
    warnings: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    """What was read, and what was assumed."""

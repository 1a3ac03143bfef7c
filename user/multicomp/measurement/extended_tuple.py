"""Named tuples that gain results without growing, as `os.stat_result` does."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from multicomp.core.arrays import Array


class Extended:
    """Goes before a named tuple among a class's bases. That class's annotations are the extras."""

    def __init_subclass__(cls) -> None:
        # The fields stand on the class itself, as on a plain named tuple, for those who inspect it.
        for name in getattr(cls, "_fields", ()):
            setattr(cls, name, getattr(cls, name))

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The fields of the tuple, and then the extras."""
        return (*getattr(cls, "_fields", ()), *cls.__annotations__)

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Build one from all its fields and extras."""
        made = cls(*(values.pop(name) for name in getattr(cls, "_fields", ())))
        vars(made).update(values)
        return made

    def columns(self) -> Mapping[str, Array]:
        """Every result by name, in the order of `names`."""
        return {name: getattr(self, name) for name in self.names() if hasattr(self, name)}

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same results, each passed through a function."""
        return self.of(**{name: change(values) for name, values in self.columns().items()})

    def _replace(self, **values: Any) -> Self:
        if unknown := set(values) - set(self.names()):
            raise ValueError(f"Got unexpected field names: {sorted(unknown)}")
        return self.of(**{**self.columns(), **values})

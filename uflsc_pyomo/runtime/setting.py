"""The declaration of a setting, from which its flag, its config key and its keyword follow."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Setting:
    """Annotates a field of a rule. The field's type says which values are accepted."""

    flag: str  # such as "--max-sites"
    help: str
    _: KW_ONLY
    stored: bool = True  # False if the instance does not keep it, and only `Rule.adjust` reads it

    @property
    def key(self) -> str:
        """In the config and in Python, such as "max_sites"."""
        return self.flag.removeprefix("--").replace("-", "_")

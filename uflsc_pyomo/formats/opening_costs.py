"""An input may lack opening costs if a number of sites is given, whatever its format."""

from uflsc_pyomo.core import WarningNote

OR_A_NUMBER_OF_SITES = ", or say how many sites to open with --open-sites"


def free_opening(min_sites: int | None, max_sites: int | None) -> str | None:
    """The note for an input with no opening costs. None if it cannot do without them."""
    note = "No opening costs are given, so opening a site costs nothing"
    if max_sites is not None:
        return f"{note}."
    if min_sites is None:
        return None
    return WarningNote(
        f"{note}, and nothing limits how many open. Add --max-sites or --opening-cost."
    )

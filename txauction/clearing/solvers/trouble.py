"""A numerical failure."""

from txauction.model.problems import CheckFailed


class SolverTrouble(CheckFailed):
    """No route solved a program. Where it only served a search, the search goes on without it."""

    def __str__(self) -> str:
        return "the solver lost its accuracy; the case's reactances, MW or prices may differ too much in size"

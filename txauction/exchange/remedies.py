"""The remedies that several of an import's faults share."""

from txauction.model.problems import Remedy

NO_NETWORK = Remedy("the auction has no network yet", "--network")
LIST_PERIODS = Remedy("list the periods, with their dates and times of use", "--periods")
GO_ON_UNMATCHED = Remedy("go on without it", "--allow-unmatched")

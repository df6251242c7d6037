"""What an import's lists of contingencies and of monitored lines mean for the auction's rules."""

from dataclasses import dataclass, field

from txauction.exchange.networks.outages import list_notes, monitor_only, study_only_listed
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.model import edits
from txauction.model.case import Case, counted
from txauction.model.problems import Remedy, refusal

_GIVE_A_LIST = Remedy("", "--only-listed with --contingencies or --monitored")


@dataclass(slots=True)
class Lists:
    """What the lists name. `apply` settles the two choices."""

    contingencies: set[str] = field(default_factory=set)
    monitored: set[str] = field(default_factory=set)
    of_ercot: bool = False  # some list is in ERCOT's form
    rated_by_ercot: bool = False
    has_unmatched: bool = False  # some listed limit or outage could not be applied
    only_listed: bool = False
    ercot_rules: bool = False

    def choose(self, before: Case, options: ImportOptions, *, with_network: bool) -> None:
        """ERCOT's set is a whole model, and brings its rules. An auction that was set up already keeps its policy."""
        whole = self.of_ercot and with_network
        self.only_listed = whole if options.only_listed is None else options.only_listed
        self.ercot_rules = whole and not before.buses if options.ercot_rules is None else options.ercot_rules

    def apply(self, case: Case) -> tuple[Case, list[Note]]:
        notes: list[Note] = []
        if self.ercot_rules:
            case = edits.set_policy(case, oversold="raise-limits", islanding="skip")
            case = edits.set_policy(case, security="n-1") if case.contingencies else case
            case = edits.set_policy(case, capacity_share=1.0) if self.rated_by_ercot else case
            rules = "oversold limits are raised, and outages that split the network are skipped"
            notes.append(Note(f"By ERCOT's rules, {rules}", remedy=Remedy("", "--no-ercot-rules declines this")))
        if self.only_listed:
            if not (self.contingencies or self.monitored):
                raise refusal("", "Studying only what is listed needs a list that names a line", _GIVE_A_LIST)
            decline = Remedy("", "--no-only-listed declines this")
            notes.append(Note("Only what the lists name is studied", remedy=decline))
            if self.contingencies:
                case, more = study_only_listed(case)
                notes += more
            if self.monitored:
                case, more = monitor_only(case, self.monitored)
                notes += more
        else:
            notes += self._offer(case)
        if self.rated_by_ercot and any(share not in (None, 1) for share in _shares(case)):
            notes.append(Note("ERCOT's ratings are already the share on offer, and the capacity share cuts them again"))
        return case, notes + list_notes(case, [each for each in case.contingencies if each.id in self.contingencies])

    def _offer(self, case: Case) -> list[Note]:
        singly = sum(line.contingency for line in case.lines) if self.contingencies else 0
        others = sum(line.limit_mw is not None and line.id not in self.monitored for line in case.lines)
        beside = [f"the loss of {counted(singly, 'lines')} is studied singly"] * bool(singly)
        beside += [f"limits apply on {counted(others, 'lines')} more"] * bool(others and self.monitored)
        remedy = Remedy("you can study only what it names", "--only-listed")
        return [Note(f"Beside the list, {' and '.join(beside)}", remedy=remedy)] if beside else []


def _shares(case: Case) -> list[float | None]:
    return [case.policy.capacity_share, *(period.capacity_share for period in case.periods)]

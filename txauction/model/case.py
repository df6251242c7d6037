"""The whole input of one auction."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from txauction.model import columnwise, limits
from txauction.model.fields import Kind, column
from txauction.model.policy import SHARE
from txauction.model.policy import Plan as Plan
from txauction.model.policy import Policy as Policy

FORMAT = "txauction-case/1"


_MW: dict[str, Any] = {"unit": "MW", "minimum": 0, "maximum": limits.MAX_MW}
_DOLLARS: dict[str, Any] = {"unit": "$", "minimum": 0}
_BUS = ("buses",)
_LOCATION = ("buses", "hubs")
_PARTICIPANT = ("participants",)


@dataclass(frozen=True, kw_only=True, slots=True)
class Record:
    """A row of one of the case's tables."""

    id: str = column("Id", Kind.ID, "The short, unique name that other rows use for this one.")


@dataclass(frozen=True, kw_only=True, slots=True)
class Bus(Record):
    name: str | None = column("Name", Kind.TEXT, "The substation's full name.", default=None)
    kv: float | None = column("Voltage", Kind.NUMBER, "Nominal voltage.", unit="kV", minimum=0, default=None)
    x: float | None = column("X", Kind.NUMBER, "Position across the diagram.", default=None)
    y: float | None = column("Y", Kind.NUMBER, "Position down the diagram.", default=None)
    area: str | None = column("Area", Kind.TEXT, "Its area in the network file; subsystems select by it.", default=None)
    zone: str | None = column("Zone", Kind.TEXT, "Its zone in the network file.", default=None)
    owner: str | None = column("Owner", Kind.TEXT, "Its owner in the network file.", default=None)


@dataclass(frozen=True, kw_only=True, slots=True)
class Hub(Record):
    weights: Mapping[str, float] = column(
        "Weights", Kind.MAP, "The buses of the hub. Weights are scaled to sum to 1.", refers_to=_BUS, minimum=0
    )


@dataclass(frozen=True, kw_only=True)
class Circuit:
    from_bus: str = column("From", Kind.REFERENCE, "The bus that positive flow leaves.", key="from", refers_to=_BUS)
    to_bus: str = column("To", Kind.REFERENCE, "The bus that positive flow reaches.", key="to", refers_to=_BUS)
    reactance: float = column(
        "Reactance",
        Kind.NUMBER,
        "Series reactance; negative for a series capacitor.",
        unit="p.u.",
        minimum=-limits.MAX_REACTANCE,
        maximum=limits.MAX_REACTANCE,
    )
    limit_mw: float | None = column(
        "Limit", Kind.NUMBER, "The most it may carry either way. Empty means unmonitored.", nullable=True, **_MW
    )
    emergency_mw: float | None = column(
        "Emergency limit",
        Kind.NUMBER,
        "The limit after another circuit is lost. Empty means the normal limit.",
        default=None,
        **_MW,
    )
    contingency: bool = column("Contingency", Kind.FLAG, "Whether N-1 security studies its loss.", default=True)

    @property
    def post_contingency_mw(self) -> float | None:
        return self.limit_mw if self.emergency_mw is None else self.emergency_mw


@dataclass(frozen=True, kw_only=True)
class Line(Circuit, Record):
    """One existing circuit."""

    name: str | None = column("Name", Kind.TEXT, "The name that the market's files use.", default=None)
    branch_row: int | None = column(
        "Branch row",
        Kind.NUMBER,
        "Its row of mpc.branch, by which a MATPOWER change table names it.",
        minimum=1,
        whole=True,
        default=None,
    )
    length_miles: float | None = column(
        "Length in miles",
        Kind.NUMBER,
        "The length of its route, for the cost of proposed projects. Empty or 0 means unknown.",
        minimum=0,
        default=None,
    )


@dataclass(frozen=True, kw_only=True)
class Pole:
    """A path whose flow the operator sets: one pole of an HVDC line, or one unit of generation or storage."""

    from_bus: str = column(
        "From",
        Kind.REFERENCE,
        "The bus or hub where it takes power out. For generation or storage, the one whose output it displaces.",
        key="from",
        refers_to=_LOCATION,
    )
    to_bus: str = column("To", Kind.REFERENCE, "The bus or hub where it puts power in.", key="to", refers_to=_LOCATION)
    limit_mw: float = column("Limit", Kind.NUMBER, "The most that it can carry in that direction.", **_MW)
    reverse_mw: float | None = column(
        "Reverse limit",
        Kind.NUMBER,
        "The most that it can carry the other way: 0 for generation or storage. Empty means the same limit.",
        default=None,
        **_MW,
    )
    contingency: bool = column(
        "Contingency", Kind.FLAG, "Whether N-1 security studies the loss of a pole.", default=True
    )

    @property
    def backward_mw(self) -> float:
        return self.limit_mw if self.reverse_mw is None else self.reverse_mw


@dataclass(frozen=True, kw_only=True)
class Link(Pole, Record):
    """One existing link."""

    scheduled_mw: float = column(
        "Scheduled flow",
        Kind.NUMBER,
        "Its flow when the existing rights are tested. The auction may set another.",
        unit="MW",
        minimum=-limits.MAX_MW,
        maximum=limits.MAX_MW,
        default=0.0,
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Interface(Record):
    limit_mw: float = column(
        "Limit",
        Kind.NUMBER,
        "The most that the weighted sum may reach in the intact network.",
        unit="MW",
        minimum=-limits.MAX_MW,
        maximum=limits.MAX_MW,
    )
    lines: Mapping[str, float] = column(
        "Lines",
        Kind.MAP,
        "A factor on each line's or project's from-to flow.",
        refers_to=("lines", "projects"),
        default={},
    )
    injections: Mapping[str, float] = column(
        "Injections", Kind.MAP, "A factor on each bus's total injection.", refers_to=_BUS, default={}
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Contingency(Record):
    lines: tuple[str, ...] = column("Lines", Kind.REFERENCES, "The lines that are lost together.", refers_to=("lines",))


@dataclass(frozen=True, kw_only=True, slots=True)
class Period(Record):
    """A season, a month or a time of use."""

    hours: float | None = column(
        "Hours",
        Kind.NUMBER,
        "Its length, for prices per MWh.",
        minimum=0,
        maximum=limits.MAX_HOURS,
        positive=True,
        default=None,
    )
    capacity_share: float | None = column(
        "Capacity share",
        Kind.NUMBER,
        "The part of every limit that is on offer: 0.9 is 90%. Empty means the policy's.",
        default=None,
        **SHARE,
    )
    lines_out: tuple[str, ...] = column(
        "Lines out", Kind.REFERENCES, "The lines that are out for maintenance.", refers_to=("lines",), default=()
    )
    limit_mw: Mapping[str, float] = column(
        "Limits",
        Kind.MAP,
        "Ratings that replace a line's or an interface's own limit.",
        refers_to=("lines", "interfaces"),
        unit="MW",
        minimum=-limits.MAX_MW,
        maximum=limits.MAX_MW,
        default={},
    )
    emergency_mw: Mapping[str, float] = column(
        "Emergency limits",
        Kind.MAP,
        "Ratings that replace a line's own emergency limit.",
        refers_to=("lines",),
        default={},
        **_MW,
    )
    start: str | None = column("Start", Kind.DATE, "Its first day, as in 2031-03-01.", default=None)
    end: str | None = column("End", Kind.DATE, "Its last day, as in 2031-03-31.", default=None)
    time_of_use: str | None = column(
        "Time of use", Kind.TEXT, "Its block of those days' hours, such as PeakWD. Empty means all.", default=None
    )
    links_out: tuple[str, ...] = column(
        "Links out", Kind.REFERENCES, "The links that are out of service.", refers_to=("links",), default=()
    )
    scheduled_mw: Mapping[str, float] = column(
        "Scheduled flows",
        Kind.MAP,
        "Flows that replace a link's own scheduled flow.",
        refers_to=("links",),
        unit="MW",
        minimum=-limits.MAX_MW,
        maximum=limits.MAX_MW,
        default={},
    )


def _periods(help: str = "The periods in which the right holds. Empty means all.") -> Any:
    return column("Periods", Kind.REFERENCES, help, refers_to=("periods",), default=())


@dataclass(frozen=True, kw_only=True, slots=True)
class Project(Record):
    costs: tuple[Decimal, ...] = column("Costs", Kind.MONEY_LIST, "The total cost of 1, 2, … steps.", **_DOLLARS)
    circuit: Circuit | None = column(
        "Circuit", Kind.NESTED, "The circuit that each step adds.", nested=Circuit, default=None
    )
    raises: Mapping[str, float] = column(
        "Raises",
        Kind.MAP,
        "What each step adds to a line's or an interface's limits.",
        refers_to=("lines", "interfaces"),
        default={},
        **_MW,
    )
    group: str | None = column("Group", Kind.TEXT, "At most one project of a group is built.", default=None)
    periods: tuple[str, ...] = _periods("The periods in which it is in service. Empty means all.")
    sponsor: str | None = column(
        "Sponsor",
        Kind.REFERENCE,
        "The participant who builds it and is paid its cost. Empty means that it is paid for outside the statements.",
        refers_to=_PARTICIPANT,
        default=None,
    )
    link: Pole | None = column("Link", Kind.NESTED, "The link that each step adds.", nested=Pole, default=None)
    replaces: tuple[str, ...] = column(
        "Replaces",
        Kind.REFERENCES,
        "The lines that are out, once any step is built, in the periods in which it is in service.",
        refers_to=("lines",),
        default=(),
    )
    construction_outages: Mapping[str, tuple[str, ...]] = column(
        "Construction outages",
        Kind.LISTS,
        "The lines that are out in each of these periods, if any step is built.",
        keys_refer_to=("periods",),
        refers_to=("lines",),
        default={},
    )

    @property
    def changes_nothing(self) -> bool:
        return not (self.circuit or self.link or self.raises or self.replaces)

    def in_service(self, period: str | None) -> bool:
        return period is None or not self.periods or period in self.periods

    def lines_out(self, period: str | None) -> tuple[str, ...]:
        """The lines that are out in a period once it is built."""
        replaced = self.replaces if self.in_service(period) else ()
        return tuple(dict.fromkeys((*replaced, *self.construction_outages.get(period or "", ()))))


@dataclass(frozen=True, kw_only=True, slots=True)
class Participant(Record):
    name: str | None = column("Name", Kind.TEXT, "The name printed on statements.", default=None)
    load_share: float | None = column(
        "Load share", Kind.NUMBER, "Its weight in sharing uplift; empty if it serves no load.", minimum=0, default=None
    )
    credit_limit: Decimal | None = column(
        "Credit limit",
        Kind.MONEY,
        "The most exposure that it may have; empty for no limit. Make final warns if its whole bill is more.",
        default=None,
        **_DOLLARS,
    )
    status: str = column(
        "Status",
        Kind.CHOICE,
        "A suspended participant's bids, offers and projects are left out.",
        choices=("active", "suspended"),
        default="active",
    )
    contact: str | None = column("Contact", Kind.TEXT, "Whom statements are for.", default=None)
    email: str | None = column("Email", Kind.TEXT, "Where to send statements.", default=None)
    address: str | None = column("Address", Kind.TEXT, "The postal address printed on statements.", default=None)


def _source() -> Any:
    return column("Source", Kind.REFERENCE, "The bus or hub where power is injected.", refers_to=_LOCATION)


def _sink() -> Any:
    return column("Sink", Kind.REFERENCE, "The bus or hub where power is withdrawn.", refers_to=_LOCATION)


def _type() -> Any:
    return column(
        "Type",
        Kind.CHOICE,
        "An option pays nothing when its path's value is negative, so it gives no counterflow.",
        choices=("obligation", "option"),
        default="obligation",
    )


def _rejected() -> Any:
    return column("Rejected", Kind.TEXT, "The operator's reason for leaving it out of the auction.", default=None)


@dataclass(frozen=True, kw_only=True, slots=True)
class ExistingRight(Record):
    participant: str = column("Holder", Kind.REFERENCE, "Who holds the right.", refers_to=_PARTICIPANT)
    source: str = _source()
    sink: str = _sink()
    mw: float = column("Quantity", Kind.NUMBER, "The size of the right.", **_MW)
    type: str = _type()
    periods: tuple[str, ...] = _periods()


@dataclass(frozen=True, kw_only=True, slots=True)
class Requirement(Record):
    kind: str = column("Kind", Kind.CHOICE, "Why the right must be issued.", choices=("reliability", "policy"))
    source: str = _source()
    sink: str = _sink()
    mw: float = column("Quantity", Kind.NUMBER, "What must be awarded, whatever it costs.", **_MW)
    participant: str | None = column(
        "Payer",
        Kind.REFERENCE,
        "Who pays. With no payer and no shares, load pays by load share.",
        refers_to=_PARTICIPANT,
        default=None,
    )
    shares: Mapping[str, float] = column(
        "Shares", Kind.MAP, "Several payers, each with a weight.", refers_to=_PARTICIPANT, minimum=0, default={}
    )
    periods: tuple[str, ...] = _periods()


@dataclass(frozen=True, kw_only=True, slots=True)
class Bid(Record):
    participant: str = column("Bidder", Kind.REFERENCE, "Who bids.", refers_to=_PARTICIPANT)
    source: str = _source()
    sink: str = _sink()
    mw: float = column("Quantity", Kind.NUMBER, "The most that the bidder wants.", **_MW)
    price: Decimal = column(
        "Price",
        Kind.MONEY,
        "The most that the bidder will pay, for the life of the right. May be negative.",
        unit="$/MW",
    )
    type: str = _type()
    periods: tuple[str, ...] = _periods()
    rejected: str | None = _rejected()
    minimum_mw: float | None = column(
        "Minimum award",
        Kind.NUMBER,
        "The bid gets nothing, or at least this. Empty means that any part will do.",
        default=None,
        **_MW,
    )


@dataclass(frozen=True, kw_only=True, slots=True)
class Offer(Record):
    """An offer to sell part of an existing right back."""

    right: str = column("Right", Kind.REFERENCE, "The existing right that is for sale.", refers_to=("existing_rights",))
    mw: float = column("Quantity", Kind.NUMBER, "The most that the holder will sell.", **_MW)
    price: Decimal = column(
        "Price", Kind.MONEY, "The least that the holder will take, for all the offer's periods.", unit="$/MW"
    )
    periods: tuple[str, ...] = _periods("The periods for sale. Empty means all of the right's.")
    rejected: str | None = _rejected()


@dataclass(frozen=True, kw_only=True, slots=True)
class AdditionalCost(Record):
    amount: Decimal = column("Amount", Kind.MONEY, "A cost outside the auction, recovered as uplift.", **_DOLLARS)


@dataclass(frozen=True, kw_only=True, slots=True)
class Case:
    name: str = column("Name", Kind.TEXT, "The auction's title.", default="")
    reference_bus: str | None = column(
        "Reference bus", Kind.REFERENCE, "The bus whose price is 0.", refers_to=_BUS, default=None
    )
    buses: tuple[Bus, ...] = ()
    hubs: tuple[Hub, ...] = ()
    lines: tuple[Line, ...] = ()
    links: tuple[Link, ...] = ()
    interfaces: tuple[Interface, ...] = ()
    contingencies: tuple[Contingency, ...] = ()
    periods: tuple[Period, ...] = ()
    projects: tuple[Project, ...] = ()
    participants: tuple[Participant, ...] = ()
    existing_rights: tuple[ExistingRight, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    bids: tuple[Bid, ...] = ()
    offers: tuple[Offer, ...] = ()
    additional_costs: tuple[AdditionalCost, ...] = ()
    policy: Policy = field(default_factory=Policy)
    # (table, row id, key) of each default that the case file spelled out, so that an export repeats the file.
    stated_defaults: frozenset[tuple[str, str, str]] = field(default=frozenset(), compare=False, repr=False)
    # Which open auction it was read from, and at which of its versions. A changed copy keeps it.
    origin: tuple[str, int] | None = field(default=None, compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return columnwise.reduced(self)

    @property
    def poles(self) -> dict[str, Pole]:
        """Of the existing links, and of the projects that add one."""
        return {link.id: link for link in self.links} | {each.id: each.link for each in self.projects if each.link}

    @property
    def has_rebuilds(self) -> bool:
        """Whether any project takes lines out."""
        return any(project.replaces or project.construction_outages for project in self.projects)

    def rows(self, table: str) -> tuple[Any, ...]:
        rows: tuple[Any, ...] = getattr(self, table)
        return rows


@dataclass(frozen=True, slots=True)
class Table:
    name: str  # the attribute of Case, and the key in files
    record: type[Record]
    noun: str
    title: str
    namespace: str  # tables with the same namespace share one set of ids
    max_rows: int = limits.MAX_ROWS


TABLES: Mapping[str, Table] = {
    table.name: table
    for table in (
        Table("buses", Bus, "bus", "Buses", "locations", limits.MAX_BUSES),
        Table("hubs", Hub, "hub", "Hubs", "locations"),
        Table("lines", Line, "line", "Lines", "elements"),
        Table("links", Link, "link", "Links", "elements", limits.MAX_LINKS),
        Table("interfaces", Interface, "interface", "Interfaces", "elements"),
        Table("contingencies", Contingency, "contingency", "Contingencies", "contingencies", limits.MAX_CONTINGENCIES),
        Table("periods", Period, "period", "Periods", "periods", limits.MAX_PERIODS),
        Table("projects", Project, "project", "Projects", "elements"),
        Table("participants", Participant, "participant", "Participants", "participants"),
        Table("existing_rights", ExistingRight, "existing right", "Existing rights", "existing_rights"),
        Table("requirements", Requirement, "requirement", "Requirements", "rights"),
        Table("bids", Bid, "bid", "Bids", "rights", limits.MAX_BIDS),
        Table("offers", Offer, "offer", "Offers", "rights"),
        Table("additional_costs", AdditionalCost, "additional cost", "Additional costs", "additional_costs"),
    )
}


def counted(number: int, table: str) -> str:
    """For example `1 bus` or `2,000 buses`."""
    return f"{number:,} {TABLES[table].noun if number == 1 else TABLES[table].title.lower()}"

"""An email that has not been sent, as an .eml file. A mail program opens it as a draft, with its attachments."""

import re
from collections.abc import Mapping, Sequence
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from pathlib import PurePosixPath

from txauction.exchange.documents.content import Document, Passage
from txauction.model.case import Participant
from txauction.model.money import format_money

_ATOM = r"[A-Za-z0-9!#$%&'*+/^_`{|}~=-]+"
_ADDRESS = re.compile(rf"(?:[^<>@\r\n]*<)?({_ATOM}(?:\.{_ATOM})*)@([^\s<>@]+\.[^\s<>@]+?)>?")
_DOMAIN = re.compile(r"[a-z0-9-]+(\.[a-z0-9-]+)+", re.IGNORECASE)
# Some releases of Python drop the quotes around a long name as they fold it, and these would then add a recipient.
_SPECIALS = re.compile(r'[<>@,;:"\\()\[\]]')
_LONGEST_HEADER = 200
_TYPES = {
    ".pdf": ("application", "pdf"),
    ".xlsx": ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ".csv": ("text", "csv"),
}


def addresses(text: str | None, name: str = "") -> list[Address]:
    """Those in an email field, parted by commas or semicolons. None at all if any part is not plainly an address."""
    found = []
    for part in filter(None, map(str.strip, re.split("[,;]", text or ""))):
        match = _ADDRESS.fullmatch(part)
        try:
            domain = match[2].encode("idna").decode() if match else ""
        except UnicodeError:
            return []
        if not match or not _DOMAIN.fullmatch(domain):
            return []
        found.append(Address(_one_line(_SPECIALS.sub(" ", name)), match[1], domain))
    return found


def _one_line(text: str) -> str:
    """A line break would begin a header of its own, and so might one that a mail program decodes from =?…?=."""
    visible = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_HEADER])
    return " ".join(visible.replace("=?", "= ?").split())


def draft(document: Document, who: Participant, attachments: Mapping[str, bytes]) -> bytes:
    """A covering note for one participant's own document. `attachments` are its files, by name."""
    terms, message = document.issuance.terms, EmailMessage(SMTP)
    message["X-Unsent"] = "1"
    if sender := addresses(terms.operator_email, terms.operator):
        message["From"] = sender[0]
    if recipients := addresses(who.email, who.contact or who.name or ""):
        message["To"] = recipients
    title = f"{document.status.capitalize()} {document.title.lower()}" if document.status else document.title
    message["Subject"] = _one_line(f"{title} {document.number}: {document.auction}".rstrip(": "))
    message.set_content("\n\n".join(_paragraphs(document, who, title.lower())), cte="quoted-printable")
    for name, content in attachments.items():
        maintype, subtype = _TYPES[PurePosixPath(name).suffix]
        message.add_attachment(content, maintype, subtype, filename=name)
    return message.as_bytes()


def _paragraphs(document: Document, who: Participant, title: str) -> Sequence[str]:
    auction = f" for {_one_line(document.auction)}" if document.auction else ""
    paragraphs = [f"Dear {_one_line(who.contact or who.name or who.id)},", f"Your {title}{auction} is attached."]
    if document.headline:
        label, amount = document.headline
        paragraphs.append(f"{label}: {format_money(amount, always_cents=True)}")
    if document.worth and document.worth.caveat:
        paragraphs.append(document.worth.text)
    # Only the first paragraph of each, which leaves the bank details to the document.
    leads = (block for block in document.blocks if isinstance(block, Passage))
    paragraphs += [lead.paragraphs[0] for lead in leads if lead.alert or lead.title in ("Payment", "Outcome")]
    return [*paragraphs, f"Yours faithfully,\n{document.issuance.terms.operator or 'The auction operator'}"]

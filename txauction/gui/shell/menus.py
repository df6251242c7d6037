"""The menu bar, and when each of its commands applies."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtGui import QAction, QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QMenuBar

from txauction.gui import theme
from txauction.gui.audit import AuditPage
from txauction.gui.bids.page import BidsPage
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.document import Document
from txauction.gui.extras import EXTRAS, RARE_EXTRAS
from txauction.gui.importing.actions import ImportActions
from txauction.gui.network.page import NetworkPage
from txauction.gui.planning.catalogue import CatalogueDialog
from txauction.gui.planning.page import ScenariosPage
from txauction.gui.settlement.page import SettlementPage
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.shell import places
from txauction.gui.shell.files import Files
from txauction.gui.shell.help import show_about
from txauction.gui.shell.stage import Stage
from txauction.gui.shell.start import examples
from txauction.gui.shell.workspace import PAGES, Workspace
from txauction.gui.tables.result_table import ResultTable
from txauction.model.life_cycle import State

Key = QKeySequence.StandardKey
Condition = Callable[[Document], object]

_LONGEST_LABEL = 60


def _literal(text: str) -> str:
    """A user's text for a menu, where & and tab have meanings."""
    text = " ".join(text.split())
    return (text if len(text) <= _LONGEST_LABEL else text[:_LONGEST_LABEL] + "…").replace("&", "&&")


def _is_open(document: Document) -> bool:
    return True


def _in_state(state: State) -> Condition:
    return lambda document: document.auction.state is state


def _menu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)
    parent.addMenu(menu)
    return menu


class Menus:
    def __init__(
        self, window: QMainWindow, stage: Stage, files: Files, imports: ImportActions, show_help: Callable[[str], None]
    ) -> None:
        self._window, self._stage, self._files, self._imports = window, stage, files, imports
        self._show_help = show_help
        self._conditions: list[tuple[QAction, Condition]] = []
        self.actions: dict[str, QAction] = {}  # by their first text, without & and …
        builders = {
            "&File": self._file,
            "&Edit": self._edit,
            "&View": self._view,
            "&Auction": self._auction,
            "&Help": self._help,
        }
        for title, build in builders.items():
            build(_menu(window.menuBar(), title))

    @property
    def _workspace(self) -> Workspace:
        assert self._stage.workspace is not None
        return self._stage.workspace

    def _add(
        self,
        menu: QMenu,
        text: str,
        callback: Callable[[], object],
        keys: Key | str = "",
        when: Condition | None = _is_open,
    ) -> QAction:
        """`when` is None for a command that needs no auction."""
        action = QAction(text, menu)
        action.setShortcuts(QKeySequence.keyBindings(keys) if isinstance(keys, Key) else [QKeySequence(keys)])
        action.triggered.connect(lambda: callback())
        menu.addAction(action)
        self.actions[text.partition("\t")[0].replace("&", "").removesuffix("…")] = action
        if when:
            self._conditions.append((action, when))
        return action

    def _file(self, menu: QMenu) -> None:
        files, imports, add = self._files, self._imports, partial(self._add, menu)
        add("&New auction…", files.new, Key.New, None)
        add("&Open…", files.choose, Key.Open, None)
        self._recent = _menu(menu, "Open &recent")
        self._recent.aboutToShow.connect(self._list_recent)
        shipped = _menu(menu, "Open an e&xample")
        for example in examples():
            self._add(shipped, _literal(example.name), partial(files.open, example.path), when=None)
        menu.addSeparator()
        add("&Save", self._reassure, Key.Save)
        add("Save a &copy…", files.save_copy, "Ctrl+Shift+S")
        add("Restore from a &backup…", files.restore)
        menu.addSeparator()
        menu.addAction(imports.action)
        menu.addMenu(imports.template_menu)
        menu.addSeparator()
        menu.addMenu(imports.export_menu)
        add("Export the case as &JSON…", files.export_case)
        for text, name, keys in (
            ("&Export statements…", "export_action", "Ctrl+E"),
            ("Pre&view statements…", "preview_action", ""),
            ("&Print statements…", "print_action", "Ctrl+P"),
        ):
            add(text, partial(self._settlement, name), keys, lambda document: document.run or document.reading_run)
        menu.addSeparator()
        add("C&lose auction", self._stage.close_auction, "Ctrl+W")
        add("&Quit", self._window.close, "Ctrl+Q", None).setMenuRole(QAction.MenuRole.QuitRole)

    def _edit(self, menu: QMenu) -> None:
        add = partial(self._add, menu)
        add("&Undo", lambda: self._workspace.document.undo(), Key.Undo, lambda d: d.done and d.editable)
        redo = add("&Redo", lambda: self._workspace.document.redo(), Key.Redo, lambda d: d.undone and d.editable)
        redo.setShortcuts(
            list({keys.toString(): keys for keys in [*redo.shortcuts(), QKeySequence("Ctrl+Y")]}.values())
        )
        menu.addSeparator()
        for text, key in (
            ("&Copy", Key.Copy),
            ("&Paste", Key.Paste),
            ("&Delete", Key.Delete),
            ("Select &all", Key.SelectAll),
        ):
            # The keys belong to whichever widget has the focus; the menu only shows them and passes them on.
            shown = QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)
            add(f"{text}\t{shown}", partial(_press, QKeySequence(key)))
        menu.addSeparator()
        add("&Find", self._find, Key.Find)

    def _view(self, menu: QMenu) -> None:
        digits = iter("1234567890")  # one too few for the pages
        for name in PAGES:
            key = "T" if name == "study" else next(digits)
            self._add(menu, name.capitalize(), partial(self._go_to, name), f"Ctrl+{key}")
        menu.addSeparator()
        looks, group = _menu(menu, "&Theme"), QActionGroup(menu)
        for mode, text in zip(theme.MODES, ("Follow the &system", "&Light", "&Dark"), strict=True):
            action = self._add(looks, text, partial(theme.choose, mode), when=None)
            action.setCheckable(True)
            action.setChecked(mode == theme.chosen_mode())
            group.addAction(action)

    def _auction(self, menu: QMenu) -> None:
        files, add = self._files, partial(self._add, menu)
        add("&Details…", lambda: self._workspace.life_cycle.edit_details(), when=lambda d: d.editable)
        add("&Statement details…", lambda: edit_terms(self._window, self._workspace.document))
        add("Auct&ion notice…", lambda: self._workspace.life_cycle.export_notice())
        add("Sub&missions", lambda: self._workspace.show_page(BidsPage).show_submissions())
        extras = _menu(menu, "&Periods, options and offers")
        for name, text in EXTRAS.items():
            self._add(extras, text, partial(self._request, name), when=lambda d: d.editable)
        extras = _menu(menu, "&Links, rebuilds and minimum awards")
        for name, text in RARE_EXTRAS.items():
            self._add(extras, text, partial(self._request, name), when=lambda d: d.editable)
        add("&Clear the auction", lambda: self._workspace.show_page(ClearingPage).clear(), "F5", lambda d: d.editable)
        planning = _menu(menu, "Pl&anning")
        self._add(planning, "&Propose projects…", partial(self._request, "propose"), when=lambda d: d.editable)
        self._add(
            planning, "&Line types and costs…", lambda: CatalogueDialog(self._window, self._workspace.document).ask()
        )
        self._add(planning, "&New scenario…", lambda: self._workspace.show_page(ScenariosPage).new())
        menu.addSeparator()
        add("&Open bidding", lambda: self._workspace.life_cycle.open_bidding(), when=_in_state(State.SET_UP))
        add("Close &bidding…", lambda: self._workspace.life_cycle.close_bidding(), when=_in_state(State.OPEN))
        add("&Reopen bidding…", lambda: self._workspace.life_cycle.reopen_bidding(), when=_in_state(State.CLOSED))
        add("Make &final…", lambda: self._workspace.life_cycle.finalise(), when=_in_state(State.CLOSED))
        add("Begin a correc&tion…", lambda: self._workspace.life_cycle.correct(), when=_in_state(State.FINAL))
        menu.addSeparator()
        add("&Next round…", files.next_round, when=_in_state(State.FINAL))
        add(
            "Auction the &existing capacity first…",
            files.existing_capacity_first,
            when=lambda d: d.case.bids and d.editable,
        )
        menu.addSeparator()
        add("&Verify the file", lambda: self._workspace.show_page(AuditPage).verify())

    def _help(self, menu: QMenu) -> None:
        show, add = self._show_help, partial(self._add, menu, when=None)
        add("Operator's &guide", lambda: show("guide.md"), "F1")
        add("A &first auction", lambda: show("first-auction.md"))
        add("Reading the &results", lambda: show("results.md"))
        add("&Planning", lambda: show("planning.md"))
        add("&Network files", lambda: show("networks.md"))
        add("The &method", lambda: show("method.md"))
        menu.addSeparator()
        add("&About txauction", lambda: show_about(self._window, show)).setMenuRole(QAction.MenuRole.AboutRole)
        add("About &Qt", QApplication.aboutQt).setMenuRole(QAction.MenuRole.AboutQtRole)

    def refresh(self) -> None:
        document = self._stage.document
        for action, when in self._conditions:
            action.setEnabled(bool(document and when(document)))
        for verb, steps in (("Undo", document.done if document else []), ("Redo", document.undone if document else [])):
            label = steps[-1].label if steps else ""
            self.actions[verb].setText(f"&{verb} {_literal(label[:1].lower() + label[1:])}".strip())

    def _go_to(self, name: str) -> None:
        self._workspace.go_to(name)

    def _request(self, what: str) -> None:
        self._workspace.document.request(what)

    def _reassure(self) -> None:
        document = self._workspace.document
        document.refresh()
        document.notify(document.trouble or "Every change is saved as you make it")

    def _settlement(self, name: str) -> None:
        getattr(self._workspace.show_page(SettlementPage), name).trigger()

    def _find(self) -> None:
        page = self._workspace.current
        tables = [table for table in page.findChildren(ResultTable) if table.search.isVisible()]
        focused = [table for table in tables if table.view.hasFocus()]
        if isinstance(page, NetworkPage) and not focused:
            page.find_item()
        elif tables:
            search = (focused or tables)[0].search
            search.setFocus()
            search.selectAll()

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in places.recent():
            self._recent.addAction(_literal(path.name), partial(self._files.open, path))
        self._recent.addSeparator()
        self._recent.addAction("Clear this list", self._forget).setEnabled(bool(places.recent()))

    def _forget(self) -> None:
        places.forget()
        self._stage.start.refresh()


def _press(keys: QKeySequence) -> None:
    if not (widget := QApplication.focusWidget()):
        return
    if action := next((action for action in widget.actions() if keys in action.shortcuts()), None):
        action.trigger()
    else:
        stroke = keys[0]  # type: ignore[index]
        QCoreApplication.sendEvent(widget, QKeyEvent(QEvent.Type.KeyPress, stroke.key(), stroke.keyboardModifiers()))

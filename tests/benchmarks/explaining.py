"""How long explaining, studying and exporting a stored run take, in seconds of processor time.

python -m tests.benchmarks.explaining FILE
"""

import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from txauction.gui.app import application
from txauction.gui.document import Document
from txauction.gui.explaining.why import WhyPanel
from txauction.workflow import studying
from txauction.workflow.auction import Auction
from txauction.workflow.explaining import Explainer
from txauction.workflow.exporting import export_statements


@contextmanager
def timed(name):
    started = time.process_time()
    yield
    print(f"{name:44}{time.process_time() - started:7.2f} s")


def main(path):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app, document = application(), Document(Auction.open(path))
    document.await_run()
    run, panel = document.run, WhyPanel(document)

    def wait_until(condition):
        while not condition():
            app.processEvents()
            time.sleep(0.01)

    with timed("Explain the first right"):
        panel.show_right(run, run.settlement.rights[0])
        wait_until(lambda: panel.explanation)
    with timed("Find the projects that rights need, once"):
        wait_until(lambda: not panel.working)
    panel.resize(1130, 250)
    panel.show()
    with timed("Lay the diagram out, once"):
        wait_until(lambda: panel.diagram.look.strokes)
    with timed("Explain and draw another right"):
        panel.show_right(run, run.settlement.rights[-1])
        wait_until(lambda: not panel.working)
        panel.repaint()
    with timed("Study"):
        solved = studying.solve(run.case, run.clearing.plan, run.clearing.markup_share)
        assert studying.study_of(Explainer(run), solved).complete
    with tempfile.TemporaryDirectory() as folder, timed("Export the statements"):
        export_statements(document.auction, Path(folder, "out"))
    document.close()


if __name__ == "__main__":
    main(sys.argv[1])

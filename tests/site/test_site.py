"""The book and the manual as a reader gets them."""

import html
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import multicomp as mc
from conftest import ROOT
from multicomp.flows.recipes import figure_names

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
OPTIONS = """headless disable-gpu disable-quic no-first-run disable-background-networking
    disable-component-update disable-sync allow-file-access-from-files dump-dom no-proxy-server
    virtual-time-budget=5000"""
# Loads a page in a frame, and writes down what the browser made of it.
PROBE = """<!doctype html><iframe width="1200" src="%s"></iframe><pre></pre><script>
document.querySelector("iframe").onload = event => {
  const page = event.target.contentDocument, all = name => [...page.querySelectorAll(name)];
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    pictures: all(".result img").map(image => image.naturalWidth),
    fractions: all("mfrac, mtable").map(part => {
      const [upper, lower] = [...part.children].map(row => row.getBoundingClientRect());
      return lower.top >= upper.bottom - 1 && lower.height > 0;
    }),
  });
};</script>"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """A copy with one chapter built, and no real records."""
    folder = tmp_path_factory.mktemp("site") / "book"
    bin_folder = os.path.dirname(sys.executable)
    subprocess.run([f"{bin_folder}/multicomp-book", folder], check=True)
    command = [sys.executable, "-m", "SCons", "-Q", "quickstart"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return folder


def test_the_commands_beside_a_figure_make_it(sh, book):
    page = (book / "site/book/quickstart/README.html").read_text()
    blocks = re.findall(r"<pre>(.*?)</pre>", page, re.S)
    shutil.copy(book / "quickstart/velocity.csv", sh.folder)
    sh("mkdir Fig; " + html.unescape(re.sub("<[^>]*>", "", "\n".join(blocks[:2]))))
    made = (book / "quickstart/Fig/stack.png").read_bytes()
    assert (sh.folder / "Fig/stack.png").read_bytes() == made
    assert "largest error of strike" in page


def test_every_page_is_there_and_loads_nothing_from_elsewhere(book):
    for source in [*ROOT.glob("docs/*.md"), *ROOT.glob("book/*/README.md")]:
        page = (book / "site" / source.relative_to(ROOT)).with_suffix(".html").read_text()
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page)
        # A command that the converter does not know is left as text.
        assert not re.search(r"<m[io][^>]*>\\[a-z]", page), source
    assert "./run" in (book / "site/book/field/README.html").read_text().split('"absent"')[1]


def test_every_public_name_is_on_the_page_of_the_api(book):
    page = (book / "site/docs/api.html").read_text()
    assert [name for name in mc.__all__ if f'id="multicomp.{name}"' not in page] == []


@pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")
def test_a_browser_shows_the_figures_and_equations(book, tmp_path):
    def load(page):
        (book / "probe.html").write_text(PROBE % page)
        options = OPTIONS.split()
        options += [f"user-data-dir={tmp_path}", "host-resolver-rules=MAP * ~NOTFOUND"]
        options += ["no-sandbox"] * (os.geteuid() == 0)
        command = [BROWSER, *(f"--{word}" for word in options), (book / "probe.html").as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
        return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.S)[1]))

    assert load("index.html")["title"].startswith("The book")
    seen = load("site/book/quickstart/README.html")
    assert len(seen["pictures"]) == len(figure_names(book / "quickstart"))
    assert min(seen["pictures"]) > 300 and seen["fractions"] and all(seen["fractions"])

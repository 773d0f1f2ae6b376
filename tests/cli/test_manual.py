# SPDX-License-Identifier: GPL-2.0
"""The manual's commands run, and its lists are whole."""

import os
import re

import pytest

from support import BUILD, DATA, KTLB, KTLBTOP, TOP, ktlb_json, needs_frames, run, write

PAGES = [TOP / "README.md", *sorted((TOP / "Documentation").glob("*.md"))]
COMMANDS = re.findall(r"&command_(\w+)", (TOP / "user/cli/main.c").read_text())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.M | re.S)


@needs_frames
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda p: p.name
)
def test_the_commands_run(page, gups):
    """Blocks marked 'sh' run here, 'sh module' in the guests, and 'sh build' in test_install."""
    os.symlink(BUILD, "build")
    shims = f'sudo() {{ "$@"; }}\nktlbtop() {{ {KTLBTOP} -b -n 1 -d 0.2 "$@"; }}\n'
    env = {"PID": str(gups.pid), "PATH": f"{BUILD}:{os.environ['PATH']}"}
    script = write("page.sh", shims + "".join(blocks(page, "sh")))
    assert run("bash", "-eo", "pipefail", script, env=env).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
    for link, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", text):
        headings = re.findall(r"^#+ (.*)", (page.parent / link if link else page).read_text(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    rules = "".join(path.read_text() for path in [TOP / "Makefile", *TOP.glob("tests/**/*.mk")])
    code = "\n".join(re.findall(r"^```.*?^```$|`[^`]+`", text, re.M | re.S))
    for target in re.findall(r"(?:`|^|sudo )make (?:-j\S* )?([a-z][a-z0-9-]+)", code, re.M):
        assert re.search(rf"^{target}:", rules, re.M), target


@pytest.mark.parametrize("command", [[KTLB, name] for name in COMMANDS] + [[KTLBTOP]], ids=str)
def test_help_and_man_pages_agree(command):
    text = run(*command, "--help").stdout
    page = TOP / "Documentation" / "man" / f"{command[0].name}.1"
    assert "Examples:" in text and re.fullmatch(r"ktlb\w* [\d.]+\n", run(*command, "-V").stdout)
    manual = page.read_text().replace("\\-", "-")
    for flag in re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.M):
        assert re.search(rf"{flag}(?![\w-])", manual), flag
    assert run("mandoc", "-T", "lint", "-W", "warning", page).stdout == ""


def test_help_explains_each_scheme_and_column():
    table = run(KTLB, "sim", DATA / "v1" / "recording.ktlb").stdout.splitlines()
    first = next(i for i, line in enumerate(table) if line.startswith("scheme "))
    columns = re.findall(r"L1 misses|\S+", table[first])[1:]
    schemes = [line.split()[0] for line in table[first + 1 : first + 12]]
    text = run(KTLB, "sim", "--help").stdout
    assert not [name for name in columns + schemes if not re.search(rf"\n  {name}  +\S", text)]


def test_completion():
    script = (
        f"source {TOP}/user/cli/completion.bash\n"
        'try() { COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _ktlb; echo "${COMPREPLY[@]}"; }\n'
        "try ktlb re; try ktlb sim --para; try ktlb run --synth m; try ktlbtop --asc\n"
    )
    got = run("bash", "-c", script, env={"PATH": f"{BUILD}:{os.environ['PATH']}"}).stdout
    assert got.splitlines() == ["record report", "--parallel-walk", "medium mixed", "--ascii"]


def test_the_abi_page_lists_exactly_the_ioctls():
    header = (TOP / "module" / "ktlb_uapi.h").read_text()
    listed = re.findall(
        r"^What:\s+(KTLB_\w+)", (TOP / "Documentation/ABI/dev-ktlb").read_text(), re.M
    )
    assert listed == re.findall(r"^#define (KTLB_IOC_\w+) _IO", header, re.M)


def test_the_manual_names_every_key():
    result = ktlb_json("sim", DATA / "v1" / "recording.ktlb")
    scan = ktlb_json("scan", "--mapping", DATA / "v1" / "mapping.csv")
    text = "".join(page.read_text() for page in PAGES)
    assert not [key for key in [*result, *result["schemes"][-1], *scan] if f"`{key}`" not in text]

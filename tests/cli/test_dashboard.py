# SPDX-License-Identifier: GPL-2.0
"""ktlbtop in tmux: press the keys, and read the screen."""

import os
import re
import signal
import time
from pathlib import Path

import pytest

from support import BUILD, GUPS, HELPERS, ktlb_json, needs_frames

pytestmark = needs_frames
OFTEN = ["--overhead", 30, "--max-pause", 4]


@pytest.mark.parametrize("columns,rows", [(80, 24), (170, 50)])
def test_every_pane(dashboard, gups, columns, rows):
    top = dashboard("-p", gups.pid, *OFTEN, columns=columns, rows=rows)
    screen = top.expect(
        f"PID {gups.pid} gups",
        "source pagemap  sampler burst",
        r"θ=0.9 ψ=4 K=\{",
        r"^~[\d.]+ ±[\d.]+ misses per 1,000 instructions, ~[\d.]+ ±.*cycles an instruction",
        "^Translation matters for this process.*last 10 s",
        r"^kfit .*~.*% ±",
        r"^thp \(huge pages as now",
        r"^all-huge \(if all were huge",
    )
    assert "Pauses took" in screen and "█" in screen
    assert ("worst first" in screen) == ("address space" in screen) == (columns > 80)
    for key, patterns in {
        "2": [r"^ +3-4 +4", "by pages, log scale"],
        "c": ["by chunks, log scale"],
        "3": [r"^base .*~100.0% ±0.0 [ █]*█"],
        "s": ["by frame"],
        "1": ["all; s: recent"],
        "4": ["address space", r"^7f\w+ .*[.o*#]", "heat"],
        "5": ["worst first", r"rw- +9\d\.\d MiB +[6-8]\d\.\d% .*\[anon\]|rw- +1\d\d MiB +100.0%"],
        "Tab": ["a second", "^fault|No events"],
        "Right": ["update_table"],
        "h": ["any key returns", "export this frame"],
    }.items():
        top.press(key)
        top.expect(*patterns)
    top.press("q")
    top.expect("update_table")
    top.press("q")
    top.expect("status 0")
    assert top.is_restored()


def test_the_knobs_move_k(dashboard, shapes):
    pid = shapes("thp", "split", "plain=8M", "file").pid
    top = dashboard("-p", pid)

    def shown(theta, psi):
        k = ktlb_json("scan", "-p", pid, "--theta", theta, "--psi", psi)["k"]
        top.expect(rf"θ={theta} ψ={psi} K=\{{{' '.join(map(str, k))}\}}")
        return k

    shown(0.9, 4)
    top.press("T", "T", "T", "P")
    wide = shown(1, 5)
    top.press(*"ppppppt")
    assert len(shown(0.95, 1)) == 1 < len(wide)
    top.expect("this view only")
    if not os.path.exists("/dev/ktlb"):
        top.press("w")
        top.expect("not loaded")


def test_pause_scroll_and_export(dashboard, gups):
    top = dashboard("-p", gups.pid, *OFTEN)
    top.expect("^kfit .*%")
    top.press("7", "Space")
    paused = top.expect("PAUSED", "update_table")
    time.sleep(0.7)
    assert top.screen() == paused
    top.press("5")
    second = top.expect("worst first").splitlines()[5]
    top.press("Down")
    top.expect("name *\n" + re.escape(second))
    top.press("e", "e")
    top.expect(f"Exported to ktlbtop-{gups.pid}-2.json")
    assert ktlb_json("scan", "--mapping", f"ktlbtop-{gups.pid}-1.json")["mapped_pages"] > 32768
    top.press("Space")
    top.expect("^PID")


def test_resize(dashboard, gups):
    top = dashboard("-p", gups.pid)
    top.expect("^kfit")
    for columns, rows, pattern in [
        (5, 2, r"^1\d\d M"),
        (30, 9, "^scheme"),
        (100, 60, "worst first"),
    ]:
        top.tmux("resize-window", "-x", columns, "-y", rows)
        top.press(*"2345671")
        top.expect(pattern)
    assert "q Quit" in top.screen().splitlines()[59]


@pytest.mark.parametrize("flags,env", [(["--ascii"], []), ([], ["LC_ALL=C"])])
def test_ascii_and_no_color(dashboard, gups, flags, env):
    plain = ["NO_COLOR=1", *env]
    top = dashboard("-p", gups.pid, *OFTEN, *flags, columns=170, rows=50, env=plain)
    assert top.expect("theta=0.9 psi=4", "####", "^kfit .*%", "1:1 ").isascii()
    assert not re.search(r"\x1b\[(\d+;)*[34][0-8]", top.screen("-e"))


def test_the_last_frame_stays_when_the_target_exits(dashboard, gups):
    top = dashboard("-p", gups.pid, *OFTEN)
    top.expect("^kfit .*%")
    gups.kill()
    top.expect("EXITED", "last frame", r"^1\d\d MiB in", "^kfit .*%")
    top.press("5")
    top.expect(r"\[anon\]")
    top.press("q")
    top.expect("status 0")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGSEGV", "SIGUSR1", "SIGQUIT"])
def test_a_signal_restores_the_terminal(dashboard, shapes, name):
    top = dashboard("-p", shapes().pid)
    top.expect("^kfit")
    os.kill(int(Path("pid").read_text()), signal.Signals[name])
    top.expect(f"status {128 + signal.Signals[name]}")
    assert top.is_restored()


def test_keys_are_answered_during_a_long_scan(dashboard, shapes):
    pretend = [f"LD_PRELOAD={BUILD}/pretend.so", "PRETEND=no-pagemap-scan"]
    top = dashboard("-p", shapes("sparse=open").pid, "--source", "pagemap", env=pretend)
    top.expect("Scanning")
    top.press("h")
    top.expect("Scanning", "any key returns")
    top.press("q", "q")
    top.expect("status 0")


def test_the_picker(dashboard, shapes):
    big, small = shapes("plain=40M", "name=picked-big"), shapes("plain=1M", "name=picked-small")
    top = dashboard(columns=160, rows=24)
    top.expect("choose a process", "mean chunk")
    top.press("/", *"picked")
    top.expect("2 listed", rf">.*{big.pid} +4\d\.\d MiB +[\d.]+ +\d.*\n +{small.pid} ")
    top.press("Escape")
    top.expect("s Sort")
    top.press("r", "/", *"picked")
    top.expect(r"size \^", rf">.*{small.pid} .*\n +{big.pid} ")
    top.press("Down", "Enter")
    top.expect(f"PID {big.pid} picked-big", "^kfit")


@pytest.mark.parametrize("columns,rows", [(80, 24), (170, 50)])
def test_look_at_one_process_and_back(dashboard, start, columns, rows):
    parent = start(HELPERS / "family", 2, "busy")
    stayer, wanderer = parent.stdout.readline().split()
    top = dashboard("--tree", parent.pid, "--rate", 400, columns=columns, rows=rows)
    worst = rf"relative.*\n> *{wanderer} +wanderer +7\d.\d MiB .*% +[\w-]+ +~"
    top.expect(f"^tree {parent.pid}", r"^3 processes, 9\d.\d MiB \(7\d.\d MiB distinct", worst)
    top.expect("^kfit .*~.*%", "8 Processes", rf"^ +{parent.pid} +family .* - +-")
    top.press("8", "Down")
    top.expect(rf"^> *{stayer} +child")
    top.press("Enter")
    top.expect(f"^Only PID {stayer} child", r"^\d.\d+ MiB in", "chunk size", "Too few missed")
    top.press("7")
    assert " wander" not in top.expect(r" - .* stay$")
    top.press("Escape")
    top.expect("^3 processes", r"\[8 Processes\]")
    top.press("4")
    top.expect(f"address space of PID {wanderer}")
    top.press("5")
    top.expect(rf"^ *{wanderer} +\w+ rw- +64.0 MiB")
    top.press("8", "Up", "Enter")
    top.expect(f"^Only PID {wanderer}")
    os.kill(int(wanderer), signal.SIGKILL)
    top.expect(f"^EXITED Only PID {wanderer}", r"^7\d.\d MiB in")
    top.press("a")
    top.expect("^2 processes", f"{wanderer}x wanderer")


@pytest.mark.parametrize("sampler,unit", [("burst", "bursts"), ("task-clock", "samples")])
def test_too_few_samples_give_no_estimates(dashboard, shapes, sampler, unit):
    top = dashboard("-p", shapes().pid, "--sampler", sampler)
    assert "~" not in top.expect(f"^0 {unit}. Too few", "^No verdict", r"^kfit .* - +\d+ +- +-$")


def test_an_idle_parent_gets_a_hint(dashboard, start):
    parent = start(HELPERS / "family", 1, "busy")
    dashboard("-p", parent.pid).expect(f"children are busy: try --tree {parent.pid}")


def test_the_picker_can_choose_a_tree(dashboard, start):
    parent = start(HELPERS / "family", 1)
    parent.stdout.readline()
    top = dashboard(columns=160)
    top.expect("choose a process")
    top.press("/", *str(parent.pid))
    top.expect(rf"^> *{parent.pid} ")
    top.press("C-t")
    top.expect(f"^tree {parent.pid}", "^2 processes")


def test_look_at_one_process_of_a_command(dashboard):
    top = dashboard("--", "sh", "-c", f"{GUPS} --size 16M --updates 1e6; true")
    top.expect("EXITED", r"relative *\n> *\d+x gups +1\d.\d MiB", r"\dx sh ")
    top.press("Enter")
    top.expect(r"Only PID \d+ gups", "chunk size", r"^base .* 100.0%")


def test_a_command_shows_exact_figures(dashboard):
    top = dashboard("--log", "log", "--", GUPS, "--size", "16M", "--updates", "3e6")
    top.expect("sampler tracer", "EXITED", r"^base .* 4.00 MiB .* 100.0%")
    assert "~" not in top.screen() and "verified" in Path("log").read_text()


def test_an_error_comes_after_the_screen_is_given_back(dashboard):
    top = dashboard("--", "no-such-program")
    top.expect("not found", "status 1")
    assert top.is_restored()

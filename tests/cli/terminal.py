# SPDX-License-Identifier: GPL-2.0
"""A tmux server of the test's own."""

import re
import shlex
import subprocess
from pathlib import Path

from support import wait_for, write


class Terminal:
    def __init__(self, command, columns=80, rows=24, env=()):
        self.socket = Path("tmux.socket").resolve()
        # The shell stays, to show what the program left behind.
        words = shlex.join(["env", "LANG=C.UTF-8", "LC_ALL=", *env, *map(str, command)])
        write("program.sh", f"echo $$ >pid; exec {words}")
        script = "stty -g >before; sh program.sh; s=$?; stty -g >after; echo status $s; sleep 120"
        self.tmux(
            "-u", "-f", "/dev/null", "new", "-d", "-x", columns, "-y", rows, "sh", "-c", script
        )

    def tmux(self, *arguments):
        command = ["tmux", "-S", self.socket, *map(str, arguments)]
        return subprocess.check_output(command, timeout=30, encoding="utf-8")

    def screen(self, *flags):
        return self.tmux("capture-pane", "-p", *flags)

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def expect(self, *patterns):
        """Waits until the screen has them all, and returns it."""

        def matching():
            screen = self.screen()
            return screen if all(re.search(one, screen, re.M) for one in patterns) else None

        screen = wait_for(matching, 30)
        assert screen, f"{patterns} not in:\n{self.screen()}"
        return screen

    def is_restored(self):
        modes = self.tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}")
        return modes == "0 1 0\n" and Path("before").read_text() == Path("after").read_text()

    def close(self):
        self.tmux("kill-server")

"""Drives the real Wireshark window on a screen of its own."""
import os
import re
import shutil
import tempfile
import time

from running import BUILD, Daemon, run, unprivileged, wait_until

# In the main window, once it fills the screen.
TOOLBAR, FIRST_PACKET = (600, 103), (300, 145)


class Window:
    """Wireshark with our profile, for the length of a with block."""

    def __init__(self, home, *arguments, only_first_tab=False):
        recent = shutil.copytree(BUILD / "profile", home / "wireshark/profiles/flowid") / "recent"
        if only_first_tab:
            recent.write_text(re.sub("(conversation_tabs: [^,]*).*", r"\1", recent.read_text()))
        # dumpcap gives up the privileges that let Wireshark into the test's own folder.
        self.scratch = tempfile.TemporaryDirectory()
        os.chmod(self.scratch.name, 0o777)
        self.screen = Daemon("Xvfb", "-displayfd", 1, "-screen", 0, "1400x800x24", "-nolisten", "tcp", "-noreset")
        self.env = {"DISPLAY": ":" + wait_until(lambda: self.screen.text.strip(), "a screen"),
                    "XDG_CONFIG_HOME": str(home), "XDG_RUNTIME_DIR": str(home), "TMPDIR": self.scratch.name,
                    "WIRESHARK_EXTCAP_DIR": str(BUILD / "extcap")}
        self.program = Daemon(*unprivileged(), "wireshark", "-C", "flowid", *arguments, env=self.env)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        is_alive = self.program.process.poll() is None
        self.program.process.kill()
        self.program.process.wait()
        self.screen.stop()
        self.scratch.cleanup()
        assert is_alive, self.program.errors

    def do(self, *words):
        return run("xdotool", *words, env=self.env, status=None).text

    def dialogs(self):
        """How many windows there are beside the main one."""
        return len(self.do("search", "--onlyvisible", "--class", "wireshark").split()) - 1

    def find(self, title):
        return wait_until(lambda: self.do("search", "--onlyvisible", "--name", title).split(), title)[-1]

    def fill_screen(self, title):
        self.do("windowmove", self.find(title), 0, 0, "windowsize", self.find(title), 1400, 800)
        time.sleep(1)

    def click(self, place, button=1):
        self.do("mousemove", *place, "click", button)

    def press(self, *keys):
        self.do("key", "--delay", 200, *keys)

    def paste(self, text):
        self.click(TOOLBAR)
        self.press("ctrl+a")
        self.do("type", "--", text)
        self.press("Return")

    def copy(self):
        self.press("ctrl+a", "ctrl+c")
        return run("xclip", "-o", "-selection", "clipboard", env=self.env, status=None).text

    def packets(self):
        """The numbers of those that the list shows. It must have two or more."""
        self.click(FIRST_PACKET)
        return [int(number) for number in re.findall(r"^(\d+)\t", self.copy(), re.MULTILINE)]

    def wait_for_packets(self, wanted):
        wait_until(lambda: self.packets() == wanted, f"the packets {wanted}")

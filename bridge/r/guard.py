"""End a worker and its children, and remove its folder, once the program that started it is gone.

    python guard.py WORKER_PID FOLDER

That program holds the other end of standard input, which closes however it ends. A busy R cannot
watch for this itself, and a thread in the worker would slow R.
"""

import os
import sys


def main(worker: str, folder: str) -> None:
    sys.stdin.buffer.read()
    import shutil
    import signal
    import subprocess
    import time
    from contextlib import suppress

    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", worker], check=False)
        else:
            os.killpg(int(worker), signal.SIGKILL)
    time.sleep(0.2)  # The worker may be in the middle of making a file.
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The `wasm` fixture: MicroPython with the real ulab, and with 31-bit small integers as on the board."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


@pytest.fixture(scope="session")
def wasm(tmp_path_factory):
    """A function that runs source text beside the board tree and the given folders or files, and returns its output."""
    node = shutil.which("node")
    if node is None:
        pytest.skip("needs Node.js, for MicroPython's WebAssembly build")
    if not (HERE / "node_modules/@micropython/micropython-webassembly-pyscript/micropython-ulab.wasm").is_file():
        pytest.skip("needs MicroPython's WebAssembly build: run `npm install --prefix tests/wasm`")

    def run(source, *folders):
        script = tmp_path_factory.mktemp("wasm") / "script.py"
        script.write_text(source, encoding="utf-8")
        done = subprocess.run([node, HERE / "run.mjs", script, *folders], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout

    return run

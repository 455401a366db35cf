"""Executes every notebook of a folder, and writes each with its output into another.

Usage: run-notebooks.py FOLDER OUTPUT
"""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config


def main() -> None:
    folder, output = map(Path, sys.argv[1:])
    output.mkdir(parents=True, exist_ok=True)
    files = sorted(folder.glob("*.ipynb"))
    if not files:
        sys.exit(f"{folder} holds no notebook.")
    for file in files:
        notebook = nbformat.read(file, as_version=4)
        if any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells):
            sys.exit(f"{file} is stored with output. Clear it.")
        # In an empty folder, so that it runs wherever a user saves it.
        with tempfile.TemporaryDirectory() as empty:
            # The kernel is reached through files there, and opens no port.
            config = Config(KernelManager={"transport": "ipc", "ip": f"{empty}/kernel"})
            NotebookClient(notebook, timeout=600, config=config, resources={"metadata": {"path": empty}}).execute()
        nbformat.write(notebook, output / file.name)
        print(f"Ran {file}, and wrote {output / file.name}")


if __name__ == "__main__":
    main()

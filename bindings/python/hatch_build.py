"""Builds the library with cargo and puts it into the wheel. A source archive gets the crate in its place."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).resolve().parent
CRATE = HERE / "crate" if (HERE / "crate").is_dir() else HERE.parent.parent
LICENCES = ["LICENSE-APACHE", "LICENSE-MIT"]


def build_library() -> Path:
    cargo = shutil.which("cargo") or shutil.which("cargo", path=Path.home() / ".cargo" / "bin")
    if cargo is None:
        raise RuntimeError("building rarenet needs Rust; install it from https://rustup.rs")
    profile = os.environ.get("RARENET_CARGO_PROFILE", "release")
    command = [cargo, "build", "--locked", "--lib", "--profile", profile, "--message-format=json-render-diagnostics"]
    # Python and Rust need not have been installed for the same one of a Mac's two processors.
    if sys.platform == "darwin":
        command += ["--target", platform.machine().replace("arm64", "aarch64") + "-apple-darwin"]
    printed = subprocess.run(command, cwd=CRATE, stdout=subprocess.PIPE, check=True).stdout
    messages = [json.loads(line) for line in printed.splitlines()]
    made = [Path(file) for it in messages if it.get("target", {}).get("name") == "rarenet" for file in it["filenames"]]
    return next(file for file in made if file.suffix in (".so", ".dylib", ".dll"))


def platform_tag() -> str:
    if sys.platform == "darwin":
        return f"macosx_11_0_{platform.machine()}"
    return re.sub("[-.]", "_", sysconfig.get_platform())


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = re.findall('^version = "(.*)"', (CRATE / "Cargo.toml").read_text(), re.MULTILINE)[0]


class Library(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        included = build_data["force_include"]
        if self.target_name == "sdist":
            for name in ["Cargo.toml", "Cargo.lock", "build.rs", "src", *LICENCES]:
                included[str(CRATE / name)] = f"crate/{name}"
            return
        library = build_library()
        included[str(library)] = f"rarenet/librarenet{library.suffix}"
        build_data["extra_metadata"].update({str(CRATE / name): name for name in LICENCES})
        # ctypes loads the library, so one wheel serves every version of Python.
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag()}")

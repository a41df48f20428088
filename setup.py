"""The metadata is in setup.cfg. This adds the one file that goes beside the package: the SCOOP hook."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

HOOK = "deap_rsu_scoop.pth"


class BuildWithHook(build_py):
    def run(self):
        super().run()
        # An editable build copies nothing from `build_lib`. Its wheel is made from `install_lib`.
        target = self.get_finalized_command("install").install_lib if self.editable_mode else self.build_lib
        self.copy_file(HOOK, str(Path(target, HOOK)))

    def get_source_files(self):
        return [*super().get_source_files(), HOOK]


setup(cmdclass={"build_py": BuildWithHook})

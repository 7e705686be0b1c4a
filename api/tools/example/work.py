"""The example is a morph whose epochs are generated."""

from ....core.base.progress import Progress
from ....core.base.tasks import Task, run_in_worker
from ....core.raster.example_volcano import YEARS, make_example_epochs
from ....core.raster.survey import Survey
from ....scene.terrain.history import Step
from ..morph.options import GivenEpochs
from ..morph.work import MorphWork


class ExampleWork(MorphWork):
    def list_epochs(self, step: Step, progress: Progress) -> Task[GivenEpochs]:
        progress(0, "Generating a volcano")
        grids = yield from run_in_worker(make_example_epochs)
        return GivenEpochs([Survey(f"volcano_{year}", grid, None) for year, grid in zip(YEARS, grids, strict=True)])


WORK = ExampleWork()

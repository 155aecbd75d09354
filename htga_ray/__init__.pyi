from .analysis.calibration.result import Calibration as Calibration
from .analysis.experiment import Experiment as Experiment, Report as Report
from .api.evaluator import Evaluator as Evaluator
from .api.folders import archive as archive, status as status, upload as upload
from .api.promising import Promise as Promise, promise as promise
from .api.result import Result as Result
from .api.solving import Status as Status, solve as solve
from .api.studies import (
    extend as extend,
    load_experiment as load_experiment,
    rerun as rerun,
    resume as resume,
    study as study,
)
from .cluster.settings import RaySettings as RaySettings
from .errors import (
    HtgaError as HtgaError,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    NoScheduleError as NoScheduleError,
)
from .files.schedule_file import read_schedule as read_schedule
from .files.shop_writer import write_shop as write_shop
from .files.source import read as read
from .islands.records import FrontPoint as FrontPoint
from .islands.settings import IslandSettings as IslandSettings
from .problem.instance import Instance as Instance
from .problem.model import Model as Model
from .problem.schedule import Schedule as Schedule
from .problem.schedule_view import ScheduleView as ScheduleView
from .search.algorithm import bounded as bounded
from .search.ask_tell.metaheuristic import Metaheuristic as Metaheuristic
from .search.ask_tell.view import Batch as Batch, IslandView as IslandView
from .search.genetic.ega import Ega as Ega
from .search.genetic.htga import Htga as Htga
from .search.population.htga_ts import HtgaTs as HtgaTs
from .search.population.tabu import Tabu as Tabu
from .search.swarm.pso import Pso as Pso, PsoTs as PsoTs
from .studies.monitor import StudyStatus as StudyStatus

__version__: str

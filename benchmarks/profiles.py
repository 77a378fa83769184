"""How much each section runs. Every field is also a flag of the command."""

from dataclasses import dataclass

from benchmarks.catalog import CASE_1, COLUMN, COMPARED, FLOWSHEETS, MODELS, PUBLIC


@dataclass(frozen=True)
class Profile:
    """Limits are in seconds. The defaults are the full profile."""

    compared: tuple[str, ...] = tuple(COMPARED)
    black_boxes: tuple[str, ...] = (COLUMN, CASE_1)
    flowsheets: tuple[str, ...] = FLOWSHEETS
    ablated: tuple[str, ...] = (CASE_1, COLUMN, "reactors 15", "nonconvex2")
    public: tuple[str, ...] = tuple(PUBLIC)
    models: tuple[str, ...] = tuple(MODELS)
    seeds: int = 10
    case_2_seeds: int = 5
    few_seeds: int = 3  # of runs that take their whole limit
    rounds: int = 3  # of command, peers and scaling, to outvote a slow minute of the machine
    worker_rounds: int = 7  # of the section workers, whose differences are far below the noise
    small_limit: float = 40.0  # of every problem but the flowsheets
    case_1_limit: float = 90.0
    case_2_limit: float = 180.0
    black_box_limit: float = 45.0
    command_limit: float = 180.0
    ablation_limit: float = 15.0
    paper_case_1_limit: float = 60.0
    paper_case_1_seeds: int = 4
    paper_case_2_limit: float = 600.0
    models_limit: float = 10.0
    front_points: int = 10
    case_1_designs: int = 1000
    case_2_designs: int = 200
    stages: int = 20  # of the smaller column in the scaling section


PROFILES = {
    "full": Profile(),
    "quick": Profile(
        compared=("reactors 5",),
        black_boxes=(COLUMN,),
        flowsheets=(CASE_1,),
        ablated=("reactors 5",),
        public=("reactors 5 as a chain", "minlp_simple"),
        models=("three processes",),
        front_points=2,
        seeds=1,
        few_seeds=1,
        rounds=1,
        worker_rounds=1,
        case_2_seeds=1,
        small_limit=2.0,
        case_1_limit=2.0,
        black_box_limit=1.0,
        command_limit=2.0,
        paper_case_1_limit=1.5,
        paper_case_1_seeds=1,
        case_1_designs=6,
        stages=10,
    ),
}

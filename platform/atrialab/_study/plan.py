"""A study file: datasets, methods with their parameter grids, noise conditions and questions."""

import tomllib
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from atrialab._data.methods import Settings
from atrialab._errors import InputError, unknown
from atrialab._intake.files import blamed_on

# A spec, or a table with a `name` and parameters, where a list stands for each of its values.
Choice = str | dict[str, Any]


class MetadataPlan(Settings):
    """A table of the lab's columns, as for `import --metadata`."""

    path: str
    key: str
    subject: str | None = None
    columns: list[str] | None = None


class DatasetPlan(Settings):
    """Without `paths`, the dataset is in the store already."""

    name: str
    paths: list[str] = Field(default_factory=list)
    fs: float | None = None
    units: str | None = None
    leads: list[str] | None = None
    gain: float | None = None
    lead_names: list[str] | None = None
    variable: str | None = None
    subject_from: str | None = None
    metadata: MetadataPlan | None = None
    labels: str | None = None
    credit: str = ""


class NoisePlan(Settings):
    """`source` is "white", or a record of noise. Without `datasets`, it is added to all."""

    source: str
    snr_db: list[Annotated[float, Field(ge=-60, le=120)]] = Field(min_length=1)
    datasets: list[str] | None = None


class QuestionPlan(Settings):
    """Does each `index` differ between the groups of `by`? Without `datasets`, it is put to all."""

    index: str | list[str]
    by: str | None = None
    adjust: list[str] = Field(default_factory=list)
    baseline: str | bool | float | None = None
    yes: str | bool | float | None = None
    datasets: list[str] | None = None

    @property
    def indices(self) -> list[str]:
        return [self.index] if isinstance(self.index, str) else list(self.index)


class Plan(Settings):
    title: str = "Comparison study"
    seed: int = Field(0, ge=0)
    reference: str | None = None
    beat_finder: str | None = None
    detectors: list[Choice] = Field(default_factory=list)
    rhythms: list[Choice] = Field(default_factory=list)
    classifiers: list[Choice] = Field(default_factory=list)
    normalisers: list[Choice] = Field(default_factory=list)
    measurers: list[Choice] = Field(default_factory=list)
    datasets: list[DatasetPlan] = Field(min_length=1)
    noise: list[NoisePlan] = Field(default_factory=list)
    questions: list[QuestionPlan] = Field(default_factory=list)
    subgroups: list[str] = Field(default_factory=list)
    dashboard: str = Field("http://localhost:8501", pattern=r"^https?://[^\s@]+$")


def read_plan(path: Path) -> Plan:
    with blamed_on(path):
        try:
            plan = Plan(**tomllib.loads(path.read_text("utf-8-sig")))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"it is no TOML: {error}.") from None
        except ValidationError as error:
            raise _explained(error) from None
        names = [dataset.name for dataset in plan.datasets]
        if len(set(names)) < len(names):
            raise InputError("two datasets have one name. Give one dataset several paths.")
        if any(question.adjust and not question.by for question in plan.questions):
            raise InputError("a question with `adjust` also needs `by`, the column of its groups.")
        choices = [*(own.datasets for own in plan.noise), *(own.datasets for own in plan.questions)]
        for name in (name for chosen in choices for name in chosen or ()):
            if name not in names:
                raise unknown("dataset", name, names)
    return plan


def expand(choices: list[Choice]) -> list[str]:
    """A spec for each point of each grid."""
    specs = []
    for choice in choices:
        if isinstance(choice, str):
            specs.append(choice)
            continue
        grid = {key: v if isinstance(v, list) else [v] for key, v in choice.items()}
        if "name" not in grid or not all(grid.values()):
            raise InputError(f"The method {choice} needs a name, and a value for each parameter.")
        for values in product(*grid.values()):
            point = dict(zip(grid, values, strict=True))
            name = point.pop("name")
            specs.append(f"{name}:{','.join(f'{k}={v}' for k, v in point.items())}".rstrip(":"))
    return specs


def _explained(error: ValidationError) -> InputError:
    problems = error.errors()
    first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    section = next((part for part in first["loc"][-2::-1] if isinstance(part, str)), "")
    if first["type"] == "extra_forbidden":
        owners: dict[object, type[Settings]] = {"datasets": DatasetPlan, "noise": NoisePlan}
        owners |= {"metadata": MetadataPlan, "questions": QuestionPlan}
        return unknown("key", str(first["loc"][-1]), owners.get(section, Plan).model_fields)
    return InputError(f"{'.'.join(map(str, first['loc'][:4]))}: {first['msg']}.")

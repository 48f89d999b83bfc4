"""Where a run computes. A cluster file can name a class to import, so it is never part of a scenario."""

import reprlib
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError

from ruinlib.files.errors import InputError
from ruinlib.files.text import read_text

if TYPE_CHECKING:
    from distributed import Security


class _Block(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Certificates(_Block):
    ca_file: Path
    cert: Path
    key: Path | None = None  # left out when `cert` holds the key too

    def beside(self, folder: Path) -> Self:
        paths = {name: (folder / path.expanduser()).absolute() for name, path in self if path}
        for name, path in paths.items():
            if not path.is_file():
                raise ValueError(f"tls.{name} is {path}, which is not a file")
        return type(self)(**paths)


class ClusterSettings(_Block):
    """A scheduler to join or a class to start. With neither, a cluster on this machine."""

    scheduler: str | None = Field(default=None, min_length=1)
    class_name: str | None = Field(default=None, alias="class", pattern=r"^\w+(\.\w+)+$")
    options: dict[str, Any] = {}
    workers: int | None = Field(default=None, ge=1)
    wait: float | None = Field(default=None, gt=0, le=1e6)
    tls: Certificates | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scheduler and (self.class_name or self.options or self.workers):
            raise ValueError("a scheduler brings its own workers, so leave out workers, class and options")
        return self

    @property
    def patience(self) -> float:
        """Seconds to wait for the scheduler, and for as long as there is no worker."""
        return self.wait or (30 if self.scheduler else 600)

    def security(self) -> "Security | None":
        """None leaves TLS to Dask's own configuration."""
        from distributed import Security

        if self.tls is None:
            return None
        files = {
            f"tls_{role}_{name}": str(path)
            for role in ("client", "scheduler", "worker")
            for name, path in [("cert", self.tls.cert), ("key", self.tls.key)]
            if path
        }
        return Security(require_encryption=True, tls_ca_file=str(self.tls.ca_file), **files)


def cluster_settings(cluster: str | Path | None = None, **flags: Any) -> ClusterSettings:
    """The settings of a cluster file, if there is one, overridden by the flags that are not None."""
    given = _read(Path(cluster)) if cluster else {}
    place = f"{cluster}: " if cluster else ""
    try:
        settings = ClusterSettings.model_validate(given | {k: v for k, v in flags.items() if v is not None})
        tls = settings.tls and settings.tls.beside(Path(cluster or ".").parent)
    except ValidationError as error:
        raise InputError(place + _complaint(error)) from None
    except ValueError as error:
        raise InputError(f"{place}{error}.") from None
    return settings.model_copy(update={"tls": tls})


def _complaint(error: ValidationError) -> str:
    fault = error.errors()[0]
    key, rule = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        block = Certificates if len(fault["loc"]) > 1 else ClusterSettings
        known = ", ".join(field.alias or name for name, field in block.model_fields.items())
        return f"{key} is not a cluster setting. Choose from {known}."
    if fault["type"] == "missing":
        return f"{key} must be given."
    if fault["type"] == "string_pattern_mismatch":
        rule = "Input should be a module and a class, such as dask_jobqueue.SLURMCluster"
    return (
        f"{key} is {reprlib.repr(fault['input'])} but {rule.removeprefix('Input ')}." if key else f"{rule}."
    )


def _read(file: Path) -> dict[str, Any]:
    text = read_text(file, 1_000_000)
    if "&" in text and "*" in text:
        _check_aliases(text, file)
    try:
        content = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{file}:{mark.line + 1}" if mark else str(file)
        raise InputError(f"{place}: this is not valid YAML: {getattr(error, 'problem', error)}.") from None
    if not isinstance(content, dict):
        raise InputError(f"{file}: a cluster file must map keys such as class and options to values.")
    return content


def _check_aliases(text: str, file: Path) -> None:
    """Applies the scenario's limits before any alias is expanded."""
    from ruinlib.scenario.syntax import parse  # not above: a cluster's host needs no models

    parse(text.replace(",", ", "), lambda line: f"{file}:{line}")  # here [0,1] is never a decimal number

"""`sweep init`: handing out the bundled configs."""

from pathlib import Path

from sweep.errors import InputError
from sweep.inputs import words

_PACKAGE = Path(__file__).parent.parent


def _bundled() -> dict[str, Path]:
    """Return the path of each bundled config by its name."""
    # A wheel carries the configs inside the package. In a checkout they sit beside it.
    folder = _PACKAGE / "configs"
    if not folder.is_dir():
        folder = _PACKAGE.parent / "configs"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def listing() -> str:
    """Return a line for each config, with its name and the comment that it begins with."""
    configs = _bundled()
    width = max(map(len, configs))
    return "\n".join(
        f"{name:<{width}}  {path.read_text('utf-8').splitlines()[0].lstrip('# ')}"
        for name, path in configs.items()
    )


def write_template(name: str, force: bool) -> Path:
    """Copy a bundled config into the current folder."""
    configs = _bundled()
    source = configs[words.choose(name.removesuffix(".toml"), configs, "config", "sweep init")]
    target, content = Path(source.name), source.read_bytes()
    try:
        if target.exists() and not force and target.read_bytes() != content:
            raise InputError(f"{target}: a different file is there. Use --force to replace it.")
        target.write_bytes(content)
    except OSError as error:
        raise InputError(f"{target}: cannot write it ({error.strerror}). Change folder.") from None
    return target

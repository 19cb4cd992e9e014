"""Speakers' transforms as a folder of Kaldi tables."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.model import PREDECESSOR, SUFFIX, Model
from hushmm.adapt.adapter import Adapter
from hushmm.adapt.shapes import identity
from hushmm.arrays import Doubles
from hushmm.bundled import bundled_folder
from hushmm.errors import InputError, UsageError
from hushmm.features.sound import warped_front_end
from hushmm.io.atomic import atomic_write, writing
from hushmm.io.kaldi import MatrixWriter, read_matrices
from hushmm.io.text import StrPath, shown
from hushmm.io.transcripts import read_transcripts
from hushmm.io.words import as_key
from hushmm.results import InMemory, Transforms
from hushmm.search.transcriber import Transcriber

CMLLR, MLLR, WARPS, MODELS = FILES = ("cmllr.ark", "mllr.ark", "spk2warp", "spk2model")
MAX_ENTRY, MAX_CONDITION = 1e4, 1e8
_AGAIN = "Estimate it again with this model and these options"


def save_transforms(transforms: InMemory, folder: StrPath) -> None:
    """Write each speaker's last transforms, such as those of `Result.transforms`."""
    speakers = dict(sorted(_by_speaker(transforms).items()))
    n_dims = next((len(one.cmllr) for one in speakers.values() if one.cmllr is not None), 0)
    path = Path(folder)
    with writing(os.fspath(folder)):
        path.mkdir(parents=True, exist_ok=True)
    with (
        MatrixWriter(f"ark:{path.absolute() / CMLLR}") as cmllr,
        MatrixWriter(f"ark:{path.absolute() / MLLR}") as mllr,
        atomic_write(path / WARPS) as warps,
        atomic_write(path / MODELS) as models,
    ):
        for name, one in speakers.items():
            warps.write(f"{name} {one.warp:g}\n")
            if one.fitted_to:
                models.write(f"{name} {one.fitted_to}\n")
            if n_dims:  # Kaldi drops the utterances of a speaker who has no entry
                cmllr.write(name, identity(n_dims) if one.cmllr is None else one.cmllr)
            if one.mllr:
                rows = [np.insert(matrix, 0, node, axis=1) for node, matrix in one.mllr.items()]
                mllr.write(name, np.concatenate(rows))


class Saved(NamedTuple):
    place: str
    speakers: dict[str, Transforms]


def read_transforms(source: StrPath | InMemory) -> Saved:
    """From a folder, or a table of CMLLR transforms."""
    if isinstance(source, str | os.PathLike):
        place, found = os.fspath(source), _by_speaker(_read(os.fspath(source)))
    else:
        place, found = "transforms", _by_speaker(source)
    if not found:
        raise InputError(f"{place}: it holds no transforms. Make some with --save-transforms")
    return Saved(place, found)


def model_for(saved: Saved, model: Model) -> Model:
    """Transforms that do not name a remade model's mixtures date from the one that it replaced."""
    own = {acoustics.mixtures.fingerprint for acoustics in model.acoustics.values()}
    fitted_to = {one.fitted_to for one in saved.speakers.values()}
    if PREDECESSOR not in model.sections or own & fitted_to:
        return model
    name = Path(str(model.sections[PREDECESSOR])).name
    earlier = Model.load(bundled_folder("models") / f"{name}{SUFFIX}")
    if fitted_to == {None}:
        logging.getLogger("hushmm").warning(
            "%s does not say which model it is for, so %s is used. A folder from "
            "--save-transforms does say",
            saved.place,
            name,
        )
    return earlier.with_words(model.topology.lexicon)


def fitting(saved: Saved, transcriber: Transcriber) -> dict[str, Transforms]:
    """By speaker. They must fit the transcriber's acoustics."""
    place, found = saved
    adapter = Adapter(transcriber)
    for name, one in found.items():
        if fault := next(_faults(one, transcriber, adapter), None):
            raise InputError(f"{place}: speaker {shown(name)}: {fault}. {_AGAIN}")
    if any(one.fitted_to not in (None, adapter.fingerprint) for one in found.values()):
        logging.getLogger("hushmm").warning(
            "%s: estimated for other mixtures than this model uses with this --noise and "
            "--enhance, so it may add errors. %s.",
            place,
            _AGAIN,
        )
    return found


def _by_speaker(transforms: InMemory) -> dict[str, Transforms]:
    """Each speaker's last, under the name that the passes look up and that a table can hold."""
    listed = transforms if isinstance(transforms, Iterable) else [transforms]
    found = {}
    for one in listed:
        if not isinstance(one, Transforms | None):
            raise UsageError(f"give each result's `transforms`, not a {type(one).__name__}")
        if one:
            found[as_key(one.speaker)] = one
    return found


def _read(name: str) -> list[Transforms]:
    folder = Path(name)
    if not folder.is_dir():
        is_table = name.startswith(("ark", "scp")) and ":" in name
        if not (is_table or folder.exists()):
            raise InputError(f"{name}: no such folder. Make it with --save-transforms")
        table = read_matrices(name if is_table else f"ark:{folder.absolute()}")
        return [Transforms(speaker=key, cmllr=_affine(matrix)) for key, matrix in table]
    cmllr, mllr = (
        dict(read_matrices(f"ark:{path.absolute()}")) if _is_filled(path) else {}
        for path in (folder / CMLLR, folder / MLLR)
    )
    warps, models = (
        read_transcripts(path) if _is_filled(path) else {}
        for path in (folder / WARPS, folder / MODELS)
    )
    found = []
    for key in {**warps, **cmllr, **mllr}:
        try:
            (warp,) = map(float, warps.get(key, ["1"]))
        except ValueError:
            raise InputError(
                f"{folder / WARPS}: {shown(key)} needs one warp factor, such as 0.96"
            ) from None
        one = Transforms(speaker=key, warp=warp, fitted_to="".join(models.get(key, ())) or None)
        if key in cmllr:
            one = replace(one, cmllr=_affine(cmllr[key]))
        if key in mllr and mllr[key].size:
            nodes, rows = mllr[key][:, 0], mllr[key][:, 1:].astype(float)
            one = replace(one, mllr={int(n): rows[nodes == n] for n in np.unique(nodes)})
        found.append(one)
    return found


def _is_filled(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _affine(matrix: np.ndarray) -> Doubles:
    """As in Kaldi, a square matrix has no offset."""
    is_linear = matrix.shape[0] == matrix.shape[1]
    return np.pad(matrix.astype(float), ((0, 0), (0, int(is_linear))))


def _faults(one: Transforms, transcriber: Transcriber, adapter: Adapter) -> Iterator[str]:
    n_dims = transcriber.acoustics.mixtures.n_dims
    try:
        warped_front_end(transcriber.model.front_end, one.warp)
    except UsageError as error:
        yield str(error)
    matrices = [("CMLLR", one.cmllr, 1), *(("MLLR", matrix, 2) for matrix in one.mllr.values())]
    for kind, matrix, n_more in matrices:
        if matrix is not None and matrix.shape != (n_dims, n_dims + n_more):
            size = " × ".join(map(str, matrix.shape))
            yield f"its {kind} transform is {size}; the model needs {n_dims} × {n_dims + n_more}"
        if matrix is not None and not np.abs(matrix).max() <= MAX_ENTRY:
            yield f"its {kind} transform has entries that are NaN or beyond ±{MAX_ENTRY:g}"
    if one.cmllr is not None and not np.linalg.cond(one.cmllr[:, :-1]) < MAX_CONDITION:
        yield "its CMLLR transform is singular"
    for node, matrix in one.mllr.items():
        if node not in adapter.regression.tree.members:
            yield f"its MLLR transform is for regression class {node}, which the model lacks"
        if not matrix[:, -1].min() > 0:
            yield "its MLLR transform scales a variance by 0 or less"

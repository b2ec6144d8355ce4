"""A reducer's costly caches as plain arrays, for project files.

The layout may change between releases: a snapshot with another `_LAYOUT` is ignored, and its
contents are computed again when they are needed.
"""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.surrogate import FINEST, Accuracy
from numerics.problem.frame import Frame, papers_frame
from numerics.reducer import Reducer, stores_of
from numerics.reductors.balanced.balanced_subsystem import Hankel
from numerics.reductors.balanced.balancing import Realisation
from numerics.reductors.balanced.certified import Certified
from numerics.results.result import Analysis
from numerics.simulation.response import Trajectory

_LAYOUT = 1
_MOST_SUBSYSTEMS = 8
_CLASSES = {
    "Model": DenseSubsystem,
    "Realisation": Realisation,
    "Certified": Certified,
    "Hankel": Hankel,
    "Trajectory": Trajectory,
    "Frame": Frame,
    "Accuracy": Accuracy,
}
"""The classes by the names that projects store."""
_CLASS_NAMES = {kind: name for name, kind in _CLASSES.items()}
_STORED_NAMES = {"surrogate_error": "floor"}
_FIELD_NAMES = {stored: name for name, stored in _STORED_NAMES.items()}


def take_snapshot(reducer: Reducer) -> dict[str, Array]:
    """Return the analysis, the most recently used Gramians, and the full model's responses."""
    store, arrays = stores_of(reducer).usual, dict[str, Array]()
    gramians, paper = store.gramians, papers_frame(1.0, store.system.m)
    analysis = gramians.analyses.get(gramians.framing(paper))

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"a{len(arrays)}"] = value
            return {"array": name}
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if isinstance(value, np.floating):
            return float(value)
        fields = {
            _STORED_NAMES.get(name, name): getattr(value, name)
            for name in value.__dataclass_fields__
        }
        return {"class": _CLASS_NAMES[type(value)], "fields": fields}

    content = {
        "layout": _LAYOUT,
        "imposed": store.system is not reducer.system,
        "analysis": analysis and asdict(analysis),
        "families": [
            (each.subsystem, each.realisation, list(each.certificates.items()), frame, accuracy)
            for each, frame, accuracy in gramians.recent(_MOST_SUBSYSTEMS)
        ],
        "responses": stores_of(reducer).given.cache("response"),
        "responses_as_given": True,
    }
    arrays["index"] = np.array(json.dumps(content, default=encode))
    return arrays


def restore_snapshot(reducer: Reducer, arrays: dict[str, Array]) -> None:
    """Fill a new reducer of the same system.

    Raises:
        InputError: the snapshot is damaged.
    """
    if "index" not in arrays:
        return

    def decode(record: dict[str, Any]) -> Any:
        if "array" in record:
            return arrays[record["array"]]
        if "complex" in record:
            return complex(*record["complex"])
        if "class" in record:
            fields = {_FIELD_NAMES.get(name, name): item for name, item in record["fields"].items()}
            fields.pop("metric", None)  # Release 1.1 stored it, and nothing reads it.
            return _CLASSES[record["class"]](**fields)
        return {
            key: tuple(item) if isinstance(item, list) else item for key, item in record.items()
        }

    try:
        index = str(arrays["index"])
        if json.loads(index)["layout"] != _LAYOUT:
            return
        content = json.loads(index, object_hook=decode)
        store = stores_of(reducer).usual
        # Gramians from before boundary values were imposed are those of another B.
        if content.get("imposed", False) != (store.system is not reducer.system):
            return
        gramians, m = store.gramians, store.system.m
        if analysis := content["analysis"]:
            gramians.analyses[gramians.framing(papers_frame(1.0, m))] = Analysis(**analysis)
        for subsystem, realisation, certificates, *where in content["families"]:
            frame, accuracy = where or (papers_frame(realisation.gamma, m), FINEST)
            restored = gramians.restore(subsystem, frame, realisation, accuracy)
            restored.certificates.update(certificates)
        if content.get("responses_as_given") or store.system is reducer.system:
            stores_of(reducer).given.cache("response").update(content["responses"])
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError("The stored Gramians are damaged. Reduce again to renew them.") from None

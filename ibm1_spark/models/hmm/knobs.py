import json
import os

K = dict(
    alpha=[5.0, 2.0, 5.0],
    same=[1.0, 10.0, 1.0],
    pnull=0.3,
    classes=200,
    tau=50.0,
    cell=1e-3,
    cell1=1e-4,
    prune=1e-3,
    tension=2.0,
    nullk=0.01,
    unseen=0.5,
    unull=0.0,
    grow=0.5,
    j0=0.7,
    thr=0.5,
)
K.update(json.loads(os.environ.get("KNOBS", "{}")))

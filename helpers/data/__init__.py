"""What samples say about a plant.

Read `dataset` (the samples), then `consistent` (the plants that fit them). For noisy samples go on
to `noise` (each sample's own bound), and for measured outputs to `arx`. The rest can wait:
`fitting` is least squares in any units, `cones` solves the minimax fit, `responses` reads
python-control's simulations, and `arguments` and `attributes` vet what a user passes or sets.
"""

from helpers.data.arguments import Matrix
from helpers.data.consistent import PlantSet
from helpers.data.dataset import Dataset, as_datasets

__all__ = ["Dataset", "Matrix", "PlantSet", "as_datasets"]

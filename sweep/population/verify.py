"""What `verify` does with a population: its labels, its maps and its invasion diagram."""

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.verification import Findings, Verification
from sweep.arrays import Indices
from sweep.population import payoffs
from sweep.population.finite.method import RareMutationChain
from sweep.population.finite.verify import ChainVerifier
from sweep.population.maps import PopulationMaps
from sweep.population.method import Method
from sweep.population.outcome import dataset_axes
from sweep.population.replicator.method import Replicator
from sweep.population.replicator.verify import ReplicatorVerifier
from sweep.population.simulation.method import Simulation
from sweep.population.simulation.verify import SimulationVerifier
from sweep.population.tasks import mark_attributes, write_labels
from sweep.population.verifier import Verifier
from sweep.population.verify_invasion import verify_invasion
from sweep.population.verify_maps import MapCheck


def verify(method: Method, members: Indices, verification: Verification) -> Findings:
    """Verify a result's population. `members` are the strategies whose abundance it should hold."""
    job, contents = method.job, verification.contents
    comparison = DatasetComparison(contents)
    lengths = write_labels(method, members, comparison)
    for name, axes in dataset_axes(job, method.settings).items():
        shape = (len(job.epsilons), *(lengths[axis] for axis in axes), *method.tiling().shape)
        comparison.has_shape(name, shape)
    findings = comparison.findings
    if findings.faults:
        return findings

    verifier = _verifier_of(method, verification.is_after_release_2_0)
    try:
        check = MapCheck(verification, PopulationMaps(contents, method), verifier)
        for layer in range(len(job.epsilons)):
            check.add_layer(layer)
        comparison.attributes_of("population_mark", mark_attributes(check.has_unstable))
        findings.extend(check.findings())
        if method.settings.invasion is not None:
            findings.extend(verify_invasion(method, members, verification))
    finally:
        payoffs.clear_device_cache()
    return findings


def _verifier_of(method: Method, is_after_release_2_0: bool) -> Verifier[Method]:
    if isinstance(method, Replicator):
        return ReplicatorVerifier(method, is_after_release_2_0)
    if isinstance(method, Simulation):
        return SimulationVerifier(method, is_after_release_2_0)
    assert isinstance(method, RareMutationChain)
    return ChainVerifier(method, is_after_release_2_0)

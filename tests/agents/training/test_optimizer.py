import pytest
import torch

from mmwave_agents.training.optimizer import MUON_OVER_ADAM, SplitOptimizer


@pytest.mark.parametrize("shape", [(12, 30), (30, 12)])
def test_a_hidden_matrix_moves_as_under_torchs_own_muon(shape):
    torch.manual_seed(0)
    ours, theirs = (torch.nn.Parameter(torch.ones(shape)) for _ in range(2))
    options = {"momentum": 0.9, "weight_decay": 0.01, "ns_steps": 4}
    optimizers = [SplitOptimizer([ours], 0.1), torch.optim.Muon([theirs], 0.1 * MUON_OVER_ADAM, **options)]
    for _ in range(3):
        ours.grad = torch.randn(shape)
        theirs.grad = ours.grad.clone()
        for optimizer in optimizers:
            optimizer.step()
    assert (ours - theirs).norm() < 0.05 * (theirs - 1).norm()  # torch's has only 16 bits

"""Muon (Jordan and others, 2024): momentum, made orthogonal. It suits short runs."""

import torch

_NEWTON_SCHULZ, _ITERATIONS, _MOMENTUM = (3.4445, -4.775, 2.0315), 5, 0.95


def _orthogonal(matrices):
    """Near UVᵀ of each wide matrix's singular value decomposition."""
    first, second, third = _NEWTON_SCHULZ
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(_ITERATIONS):
        gram = matrices @ matrices.mT
        matrices = first * matrices + (second * gram + third * gram @ gram) @ matrices
    return matrices


class Muon(torch.optim.Optimizer):
    """The weights of a group have one shape, and are taken together."""

    def __init__(self, weights, decay):
        shapes = dict.fromkeys(one.shape for one in weights)
        groups = [{"params": [one for one in weights if one.shape == shape]} for shape in shapes]
        super().__init__(groups, {"lr": 0.0, "decay": decay})

    @torch.no_grad()
    def step(self):
        for group in self.param_groups:
            weights, ahead = [one for one in group["params"] if one.grad is not None], []
            if not weights:
                continue
            for one in weights:
                momentum = self.state[one].setdefault("momentum", torch.zeros_like(one))
                momentum.lerp_(one.grad, 1 - _MOMENTUM)
                ahead.append(one.grad.lerp(momentum, _MOMENTUM).flatten(1))
            for one, step in zip(weights, _orthogonal(torch.stack(ahead)), strict=True):
                one.mul_(1 - group["lr"] * group["decay"])
                one.sub_(step.view(one.shape), alpha=group["lr"])

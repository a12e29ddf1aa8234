"""Muon (Jordan and others, 2024) for the inner convolutions, and Adam for the rest."""

import torch

_NEWTON_SCHULZ, _ITERATIONS, _MOMENTUM, _DECAY = (3.4445, -4.775, 2.0315), 5, 0.94, 0.03


def _orthogonal(matrices):
    """Near UVᵀ of each matrix's singular value decomposition."""
    first, second, third = _NEWTON_SCHULZ
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    matrices = matrices.bfloat16() if matrices.is_cuda else matrices
    for _ in range(_ITERATIONS):
        gram = matrices @ matrices.mT
        matrices = first * matrices + (second * gram + third * gram @ gram) @ matrices
    return matrices.float()


class Optimiser:
    """Its rates are tensors, so that a CUDA graph can hold a step while they change."""

    def __init__(self, network, rates, device):
        named = {name: one for name, one in network.named_parameters() if one.requires_grad}
        self._weights, self._peaks = list(named.values()), rates
        self._rates, self._groups, others = [torch.zeros((), device=device) for _ in rates], {}, []
        for name, one in named.items():
            inner = one.ndim == 4 and "leave" not in name
            (self._groups.setdefault(one.shape, []) if inner else others).append(one)
        self._momenta = [torch.stack(group).detach() * 0 for group in self._groups.values()]
        cuda = device.type == "cuda"
        self._adam = torch.optim.Adam(
            others, self._rates[1], (0.9, 0.98), capturable=cuda, foreach=cuda
        )

    def set_pace(self, share):
        for rate, peak in zip(self._rates, self._peaks, strict=True):
            rate.fill_(share * peak)

    @torch.no_grad()
    def step(self):
        for one in self._weights:
            one.grad = torch.zeros_like(one) if one.grad is None else one.grad.nan_to_num_(0, 0, 0)
        torch.nn.utils.clip_grad_norm_(self._weights, 1)
        self._adam.step()
        rate = self._rates[0]
        for group, momentum in zip(self._groups.values(), self._momenta, strict=True):
            slopes = torch.stack([one.grad for one in group])
            ahead = slopes.lerp(momentum.lerp_(slopes, 1 - _MOMENTUM), _MOMENTUM)
            changes = rate * _orthogonal(ahead.flatten(2)).reshape(slopes.shape)
            for one, change in zip(group, changes, strict=True):
                one.mul_(1 - _DECAY * rate).sub_(change)

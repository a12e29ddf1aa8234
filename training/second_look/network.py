"""A deeper look. Its new blocks start by doing nothing, so it can start as the referee's own."""

from torch import nn

from training.referee.network import LOOK_WIDTHS, Kind, Look

# The funnel's first modules end at a quarter of the picture's size, and at an eighth. Depth costs
# least where the picture is smallest.
_TO_A_QUARTER, _TO_AN_EIGHTH = 6, 10
_DILATIONS = {"first": (1,), "middle": (1, 1, 2, 1), "last": (1, 2, 1, 3, 1, 2)}


class Block(nn.Module):
    def __init__(self, width, dilation):
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation)
        self.second = nn.Conv2d(width, width, 3, padding=1)
        nn.init.zeros_(self.second.weight)
        nn.init.zeros_(self.second.bias)

    def forward(self, features):
        return features + self.second(self.first(features).relu())


def _blocks(name, end):
    """For the place where the funnel has had its modules up to `end`."""
    return nn.Sequential(*(Block(LOOK_WIDTHS[end // 2 - 1], one) for one in _DILATIONS[name]))


class DeepLook(Look):
    def __init__(self):
        super().__init__()
        self.first = _blocks("first", _TO_A_QUARTER)
        self.middle = _blocks("middle", _TO_AN_EIGHTH)
        self.last = _blocks("last", len(self.funnel))

    def forward(self, planes):
        features = self.first(self.funnel[:_TO_A_QUARTER](planes))
        features = self.middle(self.funnel[_TO_A_QUARTER:_TO_AN_EIGHTH](features))
        return self.answers(self.last(self.funnel[_TO_AN_EIGHTH:](features)))


class SecondLook(nn.Module):
    def __init__(self):
        super().__init__()
        self.look, self.kind = DeepLook(), Kind()

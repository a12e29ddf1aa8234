"""A deeper look. Its new blocks start by doing nothing, so it can start as the referee's own."""

from torch import nn

from training.referee.network import LOOK_WIDTHS, Kind, Look

# The funnel's first modules end at an eighth of the picture's size, where depth costs little.
_TO_AN_EIGHTH = 10
_MIDDLE_WIDTH, _LAST_WIDTH = LOOK_WIDTHS[_TO_AN_EIGHTH // 2 - 1], LOOK_WIDTHS[-1]


class Block(nn.Module):
    def __init__(self, width, dilation):
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation)
        self.second = nn.Conv2d(width, width, 3, padding=1)
        nn.init.zeros_(self.second.weight)
        nn.init.zeros_(self.second.bias)

    def forward(self, features):
        return features + self.second(self.first(features).relu())


class DeepLook(Look):
    def __init__(self):
        super().__init__()
        self.middle = nn.Sequential(Block(_MIDDLE_WIDTH, 1), Block(_MIDDLE_WIDTH, 1))
        self.last = nn.Sequential(Block(_LAST_WIDTH, 1), Block(_LAST_WIDTH, 2))

    def forward(self, planes):
        features = self.middle(self.funnel[:_TO_AN_EIGHTH](planes))
        return self.answers(self.last(self.funnel[_TO_AN_EIGHTH:](features)))


class SecondLook(nn.Module):
    def __init__(self):
        super().__init__()
        self.look, self.kind = DeepLook(), Kind()

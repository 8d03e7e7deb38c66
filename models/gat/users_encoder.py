"""A user's encoder in the place of ours."""

import inspect
import warnings
from contextlib import suppress

import torch
from torch import Tensor, nn

from dtar import plugins
from dtar.config.sections.training import AgentConfig
from dtar.errors import InputError
from dtar.models.gat.encoder import EDGE_FEATURES, Encoder
from dtar.models.gat.layout import Layout

# A path of three domains, on which a new encoder is tried.
TRIAL_NODES, TRIAL_ARCS = 3, ((0, 1, 1, 2), (1, 0, 2, 1))


class UsersEncoder(nn.Module):
    """The user's module and an output projection, with the methods and shapes of `Encoder`.

    The module is given one graph at a time, so that its pooling or normalisation cannot mix the
    graphs of a batch. `torch.vmap` makes one pass of those calls, where the module allows that.
    """

    def __init__(self, inputs: int, config: AgentConfig, edge_inputs: int) -> None:
        super().__init__()
        self._name, self._hidden, self._is_mapped = config.encoder, config.hidden, True
        given = "node_features, edge_features and hidden"
        self.module = plugins.made("encoder", self._name, given, inputs, edge_inputs, self._hidden)
        if not isinstance(self.module, nn.Module):
            raise InputError(
                f"The encoder {self._name!r} is a {type(self.module).__name__}, but it must be a "
                "torch.nn.Module."
            )
        self.output = nn.Linear(config.hidden, config.embedding)
        self._try_out(inputs, edge_inputs)

    def forward(self, nodes: Tensor, edges: Tensor, layout: Layout) -> Tensor:
        arcs = torch.cat([edges, edges]).transpose(0, 1)
        embedded = self.on_arcs(nodes.transpose(0, 1), arcs, layout.edge_index)
        return embedded.transpose(0, 1).contiguous()

    def on_arcs(self, nodes: Tensor, arcs: Tensor, arc_index: Tensor) -> Tensor:
        def of_one(x: Tensor, edge_attr: Tensor) -> Tensor:
            return self._checked(self.module(x, arc_index, edge_attr), len(x))

        # Copies, since a module may change its inputs in place.
        if self._is_mapped:
            # vmap refuses running statistics, and branches on values. A true fault recurs below.
            with suppress(RuntimeError, ValueError), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "There is a performance drop")
                mapped = torch.vmap(of_one, randomness="different")
                return self.output(mapped(nodes.clone(), arcs.clone()))
            self._is_mapped = False
        graphs = zip(nodes, arcs, strict=True)
        return self.output(torch.stack([of_one(x.clone(), edge.clone()) for x, edge in graphs]))

    def _try_out(self, inputs: int, edge_inputs: int) -> None:
        """This also gives lazy layers their weights, before an optimiser asks for them."""
        arc_index, rng = torch.tensor(TRIAL_ARCS), torch.Generator().manual_seed(0)
        x = torch.rand(TRIAL_NODES, inputs, generator=rng)
        edge_attr = torch.rand(arc_index.shape[1], edge_inputs, generator=rng)
        try:
            with torch.no_grad():
                answer = self.module.eval()(x, arc_index, edge_attr)
        except Exception as error:  # A user's code, which may raise anything.
            code = getattr(inspect.unwrap(self.module.forward), "__code__", None)
            raise InputError(
                f"The encoder {self._name!r} failed in forward(x, edge_index, edge_attr), on "
                f"shapes {tuple(x.shape)}, {tuple(arc_index.shape)} and {tuple(edge_attr.shape)}: "
                f"{plugins.fault_of(error, code.co_filename if code else None)}."
            ) from error
        self._checked(answer, TRIAL_NODES)
        self.module.train()

    def _checked(self, answer: object, nodes: int) -> Tensor:
        shape = nodes, self._hidden
        if not isinstance(answer, Tensor):
            found = f"a {type(answer).__name__}"
        elif answer.shape != shape or answer.dtype != self.output.weight.dtype:
            found = f"{answer.dtype} of shape {tuple(answer.shape)}"
        else:
            return answer
        raise InputError(
            f"The encoder {self._name!r} returned {found}, but forward must return "
            f"{self.output.weight.dtype} of shape (nodes, hidden), here {shape}."
        )


def make_encoder(
    inputs: int, config: AgentConfig, fast: bool, edge_inputs: int = EDGE_FEATURES
) -> Encoder | UsersEncoder:
    if config.encoder in plugins.BUILT_IN["encoder"]:
        return Encoder(inputs, config, fast, edge_inputs)
    return UsersEncoder(inputs, config, edge_inputs)

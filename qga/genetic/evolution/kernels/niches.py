"""An island's population: a few circuits for each cost, so that short ones are not crowded out by good ones."""

import math

from qga.genetic.evolution.kernels.chance import below, uniform
from qga.genetic.evolution.kernels.genes import copy_genes, weight_of
from qga.genetic.evolution.kernels.layout import DEPTH, ORACLES, PHYSICAL
from qga.genetic.evolution.kernels.scores import fill_costs, fill_scores
from qga.genetic.evolution.kernels.timing import device_error
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.support.compiled.jit import kernel

Members = Genes


@kernel
def niche_of(sim: KernelRecord, island: KernelRecord, genes: Genes) -> tuple[int, int]:
    if island.minimize == PHYSICAL:
        return int(device_error(sim, genes) / island.level_error), 0
    if island.minimize == DEPTH:
        fill_costs(sim, genes, island.costs)
        return int(island.costs[DEPTH]), int(island.costs[ORACLES])
    level, tier = 0, 0
    for position in range(len(genes)):
        level += weight_of(sim, island, genes[position])
        tier += sim.ops[genes[position].op].is_oracle
    return level, tier


@kernel
def _outclasses(island: KernelRecord, level: int, tier: int, loss: float, other_level: int, other_tier: int) -> bool:
    """Whether a circuit makes those of another niche pointless unless their loss is lower."""
    if tier < other_tier:
        return level <= other_level or loss == 0
    return tier == other_tier and level < other_level - island.slack


@kernel
def bars_for(island: KernelRecord, members: Members, level: int, tier: int) -> tuple[float, float]:
    """The loss that a newcomer to this niche must not exceed, and the least of all that cost no more."""
    bar, record, worst, count = math.inf, math.inf, -math.inf, 0
    for index in range(island.used):
        member = members[index]
        if member.length < 0:
            continue
        if member.level <= level and member.tier <= tier:
            record = min(record, member.loss)
        if member.level == level and member.tier == tier:
            worst, count = max(worst, member.loss), count + 1
        elif _outclasses(island, member.level, member.tier, member.loss, level, tier):
            bar = min(bar, member.loss if member.loss else -1e-300)
    return min(bar, worst + island.leniency * abs(worst) if count >= island.niche_size else math.inf), record


@kernel
def _slot_for(island: KernelRecord, members: Members, level: int, tier: int, loss: float) -> int:
    """The place of the newcomer's like, or a free one, or that of the worst in its niche."""
    worst, free, count = -1, island.used, 0
    for index in range(island.used):
        member = members[index]
        if member.length < 0:
            free = index
        elif member.level == level and member.tier == tier:
            if loss and abs(member.loss - loss) <= island.likeness * abs(loss):
                return index
            count += 1
            tied = worst >= 0 and member.loss == members[worst].loss
            longer = tied and member.length + uniform(island) * count > members[worst].length + count - 1
            if worst < 0 or member.loss > members[worst].loss or longer:
                worst = index
    if count >= island.niche_size:
        return worst
    if free < len(members):
        return free
    worst = below(island, len(members))
    for _ in range(4):
        other = below(island, len(members))
        worst = other if members[other].loss > members[worst].loss else worst
    return worst


@kernel
def place(sim: KernelRecord, island: KernelRecord, members: Members, pool: Genes, genes: Genes, loss: float) -> None:
    """Put an accepted circuit into its niche, and remove those that it makes pointless."""
    level, tier = niche_of(sim, island, genes)
    slot = _slot_for(island, members, level, tier, loss)
    rival = members[slot]
    # Gates that cost nothing would pile up, unless a longer circuit has to be better too.
    is_tied = slot < island.used and rival.length >= 0 and rival.level == level and rival.loss <= loss * (1 + 1e-6)
    if is_tied and sim.free_rotation < 0 and len(genes) > rival.length + 3 * uniform(island) ** 3:
        return
    island.used = max(island.used, slot + 1)
    member = members[slot]
    member.length, member.level, member.tier, member.loss, member.fresh = len(genes), level, tier, loss, 1
    copy_genes(genes, 0, len(genes), pool[slot], 0)
    fill_scores(sim, genes, member.scores)
    for index in range(island.used):
        other = members[index]
        if other.loss >= loss and _outclasses(island, level, tier, loss, other.level, other.tier):
            other.length = -1


@kernel
def select(island: KernelRecord, members: Members) -> int:
    """A tournament on loss, with a charge for cost."""
    best, best_merit = -1, math.inf
    entrants = int(island.entrants + uniform(island))
    while entrants > 0:
        index = below(island, island.used)
        member = members[index]
        if member.length >= 0:
            entrants -= 1
            merit = math.log(max(member.loss, island.merit_floor))
            merit += island.level_charge * member.level + island.tier_charge * member.tier
            if best < 0 or merit < best_merit:
                best, best_merit = index, merit
    return best

"""An island's population: a few circuits for each cost, so that short ones are not crowded out by good ones.

A niche is a *level*, the cost that is being minimised, and a *tier*, the number of oracle calls. `members` is
MEMBER[slot], and `pool` is GENE[slot, position].
"""

import math

from qga.genetic.evolution.kernels.chance import below, uniform
from qga.genetic.evolution.kernels.genes import weight_of
from qga.genetic.evolution.kernels.genome import copy_genes
from qga.genetic.evolution.kernels.layout import DEPTH, ORACLES, PHYSICAL
from qga.genetic.evolution.kernels.scores import fill_costs, fill_scores
from qga.genetic.evolution.kernels.timing import device_error
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.support.compiled.jit import kernel

Members = Genes

_EMPTY = -1  # as a member's length
_CLOSED = -1e-300  # the bar that a solution sets: not even another solution passes it
_SAME_LOSS = 1e-6  # losses within this fraction are tied
_EVICTION_RIVALS = 4  # a full island loses the worst of one random member and this many more


@kernel
def niche_of(sim: KernelRecord, island: KernelRecord, genes: Genes) -> tuple[int, int]:
    """The circuit's level and tier."""
    if island.minimize == PHYSICAL:
        return int(device_error(sim, genes) / island.level_error), 0
    if island.minimize == DEPTH:
        fill_costs(sim, genes, island.costs)
        return int(island.costs[DEPTH]), int(island.costs[ORACLES])
    level = 0
    tier = 0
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
    """The bar and the record for a newcomer to this niche.

    The bar is the loss that it must not exceed, and is negative if a solution outclasses the niche. The record
    is the least loss of all members that cost no more. Either is infinite if no member sets it.
    """
    bar = math.inf
    record = math.inf
    worst_in_niche = -math.inf
    in_niche = 0
    for slot in range(island.used):
        member = members[slot]
        if member.length < 0:
            continue
        if member.level <= level and member.tier <= tier:
            record = min(record, member.loss)
        if member.level == level and member.tier == tier:
            worst_in_niche = max(worst_in_niche, member.loss)
            in_niche += 1
        elif _outclasses(island, member.level, member.tier, member.loss, level, tier):
            bar = min(bar, member.loss if member.loss else _CLOSED)
    if in_niche >= island.niche_size:
        bar = min(bar, worst_in_niche + island.leniency * abs(worst_in_niche))
    return bar, record


@kernel
def _slot_for(island: KernelRecord, members: Members, level: int, tier: int, loss: float) -> int:
    """The slot of the newcomer's like, or a free one, or that of the worst in its niche."""
    worst = -1
    free = island.used
    in_niche = 0
    for slot in range(island.used):
        member = members[slot]
        if member.length < 0:
            free = slot
        elif member.level == level and member.tier == tier:
            if loss and abs(member.loss - loss) <= island.likeness * abs(loss):
                return slot
            in_niche += 1
            if worst < 0 or member.loss > members[worst].loss:
                worst = slot
            elif member.loss == members[worst].loss:
                # The longer of the two goes, and chance decides between equals.
                blurred_length = member.length + uniform(island) * in_niche
                if blurred_length > members[worst].length + in_niche - 1:
                    worst = slot
    if in_niche >= island.niche_size:
        return worst
    if free < len(members):
        return free
    worst = below(island, len(members))
    for _ in range(_EVICTION_RIVALS):
        rival = below(island, len(members))
        if members[rival].loss > members[worst].loss:
            worst = rival
    return worst


@kernel
def place(sim: KernelRecord, island: KernelRecord, members: Members, pool: Genes, genes: Genes, loss: float) -> None:
    """Put an accepted circuit into its niche, and remove those that it makes pointless."""
    level, tier = niche_of(sim, island, genes)
    slot = _slot_for(island, members, level, tier, loss)
    member = members[slot]
    is_taken = slot < island.used and member.length >= 0
    is_tied = is_taken and member.level == level and member.loss <= loss * (1 + _SAME_LOSS)
    if is_tied and sim.free_rotation < 0:
        # Gates that cost nothing would pile up, unless a longer circuit has to be better too.
        extra_allowed = 3 * uniform(island) ** 3  # mostly none, and now and then a gate or two
        if len(genes) > member.length + extra_allowed:
            return
    island.used = max(island.used, slot + 1)
    member.length = len(genes)
    member.level = level
    member.tier = tier
    member.loss = loss
    member.fresh = 1
    copy_genes(genes, 0, len(genes), pool[slot], 0)
    fill_scores(sim, genes, member.scores)
    for other_slot in range(island.used):
        other = members[other_slot]
        if other.loss >= loss and _outclasses(island, level, tier, loss, other.level, other.tier):
            other.length = _EMPTY


@kernel
def select(island: KernelRecord, members: Members) -> int:
    """The slot of a parent, by a tournament on loss with a charge for cost. The lowest merit wins."""
    best = -1
    best_merit = math.inf
    entrants = int(island.entrants + uniform(island))  # rounded up or down by chance
    while entrants > 0:
        slot = below(island, island.used)
        member = members[slot]
        if member.length < 0:
            continue
        entrants -= 1
        merit = math.log(max(member.loss, island.merit_floor))
        merit += island.level_charge * member.level + island.tier_charge * member.tier
        if best < 0 or merit < best_merit:
            best = slot
            best_merit = merit
    return best

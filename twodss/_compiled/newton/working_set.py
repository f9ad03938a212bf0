"""The columns that the loop is working on, in double precision, and the objective on them.

Each has a slot: the unpenalised columns first, then the active features, then candidates.
A vector of coefficients holds those of slot i at i·K to i·K + K − 1.
"""

import numpy as np

from ..._core.typing import Floats
from ..jit import aligned, helper, padded
from ..linalg import accumulate, assign, dot, multiply
from ..record import DoubleRows, Doubles, Flags, Indices, Record, SingleRows
from ..simd import add, load_as, splat, store, total
from .likelihood import Likelihood, call

_MOST_FACTORED = 1500  # unknowns; the factor takes 18 MB


class Design(Record):
    """The features and their penalty. A column of X is a row of the arrays here."""

    single: SingleRows  # at length 1
    double: DoubleRows  # as given; empty if `single`, centred, is the design
    lengths: Doubles  # of the columns
    l1: float  # weight = l1/length
    l2: float  # ridge = l2/length²


class Work(Record):
    n: int
    K: int
    fixed: int  # slots of the unpenalised columns
    size: int  # slots in use
    dense: int  # slots that the factor covers; -1 once it is void
    ill_conditioned: int  # whether conjugate gradients have been slow without a factor
    share: float  # of the last proposed step, the part that was taken
    max_slope: float  # the largest slope where the step starts
    n_selected: int  # features in the solution
    member: Flags  # (p,)
    # The solution, in the order of the features: they, their slots, and by coefficient its values
    support: Indices
    slots: Indices
    values: Doubles  # for the columns as given
    # By slot
    feature: Indices
    columns: DoubleRows
    weight: Doubles
    ridge: Doubles
    norm: Doubles  # of the coefficients
    diagonal: Doubles  # of the loss's Hessian, or a bound on its K × K block
    spare: Doubles
    # By coefficient
    coef: Doubles
    target: Doubles  # where a step proposes to go
    slope: Doubles  # minus the gradient
    vectors: DoubleRows  # scratch
    factor: DoubleRows  # T, with TᵀT the inverse of the Hessian
    # By row of the data
    derivatives: DoubleRows  # K rows of gradient, then K² of curvature
    screened: DoubleRows  # the gradient when all features were last screened
    move: DoubleRows  # K rows of scratch
    image: DoubleRows  # and K more

    @classmethod
    def allocate(cls, n: int, p: int, K: int, fixed: int, capacity: int) -> "Work":
        slots = padded(max(fixed + capacity + 4, K))
        unknowns = slots * K + 16
        factored = padded(min(slots * K, max(_MOST_FACTORED, fixed * K)))
        support, support_slots = np.zeros((2, capacity), dtype=np.intp)
        weight, ridge, norm, diagonal, spare = aligned((5, slots))
        coef, target, slope = aligned((3, unknowns))
        return cls(
            n=n,
            K=K,
            fixed=fixed,
            size=fixed,
            dense=-1,
            share=1.0,
            member=np.zeros(p, dtype=bool),
            support=support,
            slots=support_slots,
            values=np.zeros(unknowns),
            feature=np.zeros(fixed + capacity, dtype=np.intp),
            columns=aligned((slots, padded(n))),
            weight=weight,
            ridge=ridge,
            norm=norm,
            diagonal=diagonal,
            spare=spare,
            coef=coef,
            target=target,
            slope=slope,
            vectors=aligned((6, unknowns)),
            factor=aligned((factored, factored + 8)),
            derivatives=aligned((K + K * K, padded(n))),
            screened=aligned((K, padded(n))),
            move=aligned((K, padded(n))),
            image=aligned((K, padded(n))),
        )


@helper
def fetch(design: Design, n: int, j: int, out: Floats) -> None:
    """Write column j, at length 1, in double precision."""
    if len(design.double):
        column = design.double[j]
        unit = 1 / design.lengths[j]
        for i in range(n):
            out[i] = column[i] * unit
        return
    rounded = design.single[j]
    sums = splat(out, 0.0)
    for i in range(0, n, 8):
        sums = add(sums, load_as(sums, rounded, i))
    shift = splat(out, -total(sums) / n)
    for i in range(0, n, 8):
        store(out, i, add(shift, load_as(shift, rounded, i)))
    for i in range(n, (n + 7) & -8):
        out[i] = 0.0


@helper
def length(work: Work, vector: Floats, slot: int) -> float:
    """The Euclidean norm of a slot's part of `vector`."""
    square = 0.0
    for at in range(slot * work.K, (slot + 1) * work.K):
        square += vector[at] * vector[at]
    return np.sqrt(square)


@helper
def combine(work: Work, slots: int, coef: Floats, out: Floats) -> None:
    """out += the first `slots` columns times their coefficients."""
    for a in range(work.K):
        for i in range(slots):
            work.spare[i] = coef[i * work.K + a]
        for i in range(slots, slots + 3):
            work.spare[i] = 0.0
        accumulate(work.columns, slots, work.n, work.spare, 1.0, out[a])


@helper
def project(work: Work, slots: int, vectors: Floats, out: Floats) -> None:
    """out = the products of the first `slots` columns with K vectors."""
    for a in range(work.K):
        multiply(work.columns, slots, work.n, vectors[a], work.spare)
        for i in range(slots):
            out[i * work.K + a] = work.spare[i]


@helper
def evaluate(likelihood: Likelihood, work: Work, slots: int, coef: Floats) -> float:
    """The objective at `coef`. It leaves the loss's derivatives and the norms there in `work`."""
    for a in range(work.K):
        assign(work.move[a], likelihood.offset[a], work.n)
    combine(work, slots, coef, work.move)
    value = call(likelihood.derivatives, likelihood.table, work.move, work.derivatives, work.n)
    for i in range(slots):
        size = work.norm[i] = length(work, coef, i)
        if size:
            value += size * (work.weight[i] + 0.5 * work.ridge[i] * size)
    return value


@helper
def search(likelihood: Likelihood, work: Work, slots: int, start: float, slack: float) -> float:
    """Move toward `work.target` as far as lowers the objective from `start`; return its value."""
    trial = work.vectors[0]
    share = 1.0
    while True:
        for at in range(slots * work.K):
            trial[at] = work.coef[at]
            if share:
                trial[at] += share * (work.target[at] - work.coef[at])
        value = evaluate(likelihood, work, slots, trial)
        if value <= start + slack or not share:
            break
        share *= 0.5 if share > 0.1 else 0.1 if share > 1e-20 else 0.0
    for at in range(slots * work.K):
        work.coef[at] = trial[at]
    work.share = share
    return value


@helper
def gather(work: Work) -> int:
    """Move the active features to the front, and return the number of slots up to the last."""
    k = work.fixed
    K = work.K
    spare = work.image[0]
    for i in range(work.fixed, work.size):
        if not work.norm[i]:
            continue
        if i > k:
            assign(spare, work.columns[k], work.n)
            assign(work.columns[k], work.columns[i], work.n)
            assign(work.columns[i], spare, work.n)
            work.feature[k], work.feature[i] = work.feature[i], work.feature[k]
            work.weight[k], work.weight[i] = work.weight[i], work.weight[k]
            work.ridge[k], work.ridge[i] = work.ridge[i], work.ridge[k]
            work.norm[k] = work.norm[i]
            work.norm[i] = 0.0
            for a in range(K):
                work.coef[k * K + a] = work.coef[i * K + a]
                work.coef[i * K + a] = 0.0
            work.dense = -1
        k += 1
    return k


@helper
def scale(work: Work) -> float:
    """The size against which rounding in a gradient is measured."""
    square = 1.0
    for row in range(len(work.derivatives)):
        square += dot(work.derivatives[row], work.derivatives[row], work.n)
    return np.sqrt(square)

"""What the verdict says of pure noise, and what error the signals infer.

python benchmarks/verdict.py [noise] [error] [--data-sets N]
"""

import argparse
import warnings
from collections import Counter

import numpy as np

from twodss import NoisePathAnalysis, datasets
from twodss._inference.verdict.evidence import Tests

N_SAMPLES = 60
N_FEATURES = 300


def fitted(X, y, selector="lasso", **options):
    """Neither the tests nor the signals use the jittered fits, so one fit is enough."""
    quick = {"lam": 0.2, "deltas": [0.5], "n_replicates": 1, "progress": False}
    return NoisePathAnalysis(selector, **quick | options).fit(X, y)


def noise(n_data_sets):
    outcomes = {
        "lasso": lambda rng: rng.normal(size=N_SAMPLES),
        "logistic": lambda rng: rng.permutation(N_SAMPLES) % 2,
    }
    for selector, outcome in outcomes.items():
        answers = Counter()
        for seed in range(n_data_sets):
            rng = np.random.default_rng(seed)
            X = rng.normal(size=(N_SAMPLES, N_FEATURES))
            analysis = fitted(X, outcome(rng), selector, random_state=seed)
            answers[Tests.of(analysis._inquiry_()).strength.name.lower()] += 1
        for answer, number in answers.most_common():
            share = number / n_data_sets
            se = np.sqrt(share * (1 - share) / n_data_sets)
            print(f"{selector}: the card's answer is '{answer}' in {share:.3f} ± {se:.3f}")


def error(n_data_sets):
    for share in (0, 0.2, 0.5):
        inferred = []
        for seed in range(max(n_data_sets // 25, 2)):
            delta = np.sqrt(share / (1 - share))
            X, y, _ = datasets.make_sparse(100, N_FEATURES, delta_obs=delta, random_state=seed)
            inferred.append(fitted(X, y, random_state=seed).signals().error_share)
        mean = np.mean(inferred)
        se = np.std(inferred, ddof=1) / np.sqrt(len(inferred))
        print(
            f"true share {share:.2f}: inferred {mean:.2f} ± {se:.2f} in {len(inferred)} data sets"
        )


def main():
    parts = {"noise": noise, "error": error}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--data-sets", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts or parts:
        parts[name](options.data_sets)


if __name__ == "__main__":
    main()

"""Where each study's files are published: an address at a fixed commit, a size and a checksum."""

from __future__ import annotations

from typing import NamedTuple


class Source(NamedTuple):
    """One file in a GitHub repository."""

    repository: str
    commit: str
    path: str
    size: int
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{self.path}"


_HOST = "https://raw.githubusercontent.com"

SOURCES = {
    "colorectal": [
        Source(
            "biobakery/MMUPHin",
            "2c6cd74813ed574d4883dcf30eb72ceb2cd83a48",
            "data/CRC_abd.RData",
            567_168,
            "c53afa466a19c58a8e682d3fc8e7f67dc79e4e425e1faab0fc2c11ffd8891124",
        ),
        Source(
            "biobakery/MMUPHin",
            "2c6cd74813ed574d4883dcf30eb72ceb2cd83a48",
            "data/CRC_meta.RData",
            25_110,
            "6f98c83ee3cec23616b82f497fe4e06bcb57ab5a107ea9df86f8929f007ad0ee",
        ),
    ],
    "lymphoma": [
        Source(
            "cran/bujar",
            "9dbf65067d18bd65681c51d167615b297860383e",
            "data/chop.rda",
            940_757,
            "9daa06f355f8225ef045b442660e6dcdbaeed26b9fad519539c0c97a43109323",
        ),
        Source(
            "cran/bujar",
            "9dbf65067d18bd65681c51d167615b297860383e",
            "data/rchop.rda",
            1_275_107,
            "c3ea70b5441c912f2dcdfef9f0cb5be958984f522c473752b45e9aa70b96d9a1",
        ),
    ],
    "leukaemia": [
        Source(
            "cran/SIS",
            "97c211f37ec3a8493bc2f55104dc4d2494bb825b",
            "data/leukemia.train.rda",
            391_552,
            "9e3533b88e62f7f7f96039a77ae22cb3fe7b5bdd4ebe93b09adc57f9a248f6ea",
        ),
        Source(
            "cran/SIS",
            "97c211f37ec3a8493bc2f55104dc4d2494bb825b",
            "data/leukemia.test.rda",
            348_307,
            "a7a942674e7d36d0b0300ce06d788eabd0c8ca02fb11d71777df7c2b2a15218f",
        ),
    ],
    "sarcoma": [
        Source(
            "LXQin/PRECISION.seq",
            "9e6ee339221f7b8d0aaf8dce0729b6a5b00afaf0",
            "data/precision.data.RData",
            912_150,
            "78247afb7eb7229d0525279ef1b1849c394dc3b0f4b73fe29acd734166e3cd38",
        ),
    ],
    "tablets": [
        Source(
            "rwehrens/ChemometricsWithR",
            "9d15f50972ffa7fe254567c097eab7cbced586c6",
            "data/shootout.RData",
            2_567_660,
            "75749374279e320bce2d8583452729ce8dbbb09f0883448c02e0741c4f26b30a",
        ),
    ],
    "mtbls79": [
        Source(
            "computational-metabolomics/pmp",
            "0e59c646626f4736d1d04e34a6f6e7043c5cdd37",
            "data/MTBLS79.rda",
            1_641_398,
            "82c57c017f47cfa05fd13ee9784a79969fc0eb2110d4506c74f79e604a798ae8",
        ),
    ],
    "gastric": [
        Source(
            "CIMCB/MetabWorkflowTutorial",
            "dadb9eff6dbe3c21cb5b21f6fb38d6ae1606d970",
            "GastricCancer_NMR.xlsx",
            154_870,
            "5fd5e2249c577738d0e8702dbecd02881c01014acd1473d536b0aa99d2d49231",
        ),
    ],
    "hiv_protease": [
        Source(
            "lihualei71/dbhPaper",
            "5ba6bec9909599b71bd59420bd7cdfec10677845",
            "data/HIV_data.RData",
            88_656,
            "21db9c24b9b54ceac8360b56d3f2bc7fabed3aa1c27c39201e0073c3b85f7c8c",
        ),
    ],
}

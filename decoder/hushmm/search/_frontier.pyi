from hushmm.search.chains import Chains

class Frontier:
    def __init__(self, chains: Chains, n_best: int) -> None: ...

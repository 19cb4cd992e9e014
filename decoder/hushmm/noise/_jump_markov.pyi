from hushmm.acoustic.packed import PackedMixtures
from hushmm.noise._log_add import LogAddTracker
from hushmm.noise.jump_markov import JumpMarkov, NoiseModel, SpeechBands, Walk
from hushmm.search.graph import SearchGraph

class JumpMarkovTracker(LogAddTracker):
    def __init__(
        self,
        packed: PackedMixtures,
        graph: SearchGraph,
        method: JumpMarkov,
        walk: Walk,
        speech: SpeechBands,
        noise: NoiseModel,
        seed: int,
    ) -> None: ...

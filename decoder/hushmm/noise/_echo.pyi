from hushmm.noise._auto import AutoTracker

class EchoTracker(AutoTracker):
    strength: float
    decay: float

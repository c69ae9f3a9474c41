from rigs.lockstep import lockstep

__all__ = ["lockstep"]

"""Pretrained encoders, and the link posteriors that their vectors give.

Only `network`, `pretrained`, `int8` and `adapting` import torch, and nothing imports them until an
encoder is used.
"""

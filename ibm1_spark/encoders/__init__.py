"""Pretrained encoders, and the link posteriors that their vectors give.

Only `network` and the modules that it stands on import torch, and nothing imports them until an
encoder is used.
"""

"""Pretrained encoders, and the link posteriors that their vectors give.

Only `network` imports torch and transformers, and nothing imports it until an encoder is used.
"""

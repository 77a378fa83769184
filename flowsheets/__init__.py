"""Distillation models for IDAES."""
